"""Divide the search into partitions, and project the database for each."""
