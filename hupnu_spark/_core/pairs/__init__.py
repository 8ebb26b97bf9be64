"""The EUCS pass."""
