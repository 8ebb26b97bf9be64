"""The item pass: statistics for each item, and the ≻ order."""
