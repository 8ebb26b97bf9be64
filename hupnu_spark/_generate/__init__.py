"""Test data with the paper's random values, from a FIMI file or from nothing."""
