"""Parsed rows to validated lines, and what is found on the way."""
