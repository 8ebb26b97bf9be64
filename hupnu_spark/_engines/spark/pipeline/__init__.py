"""The distributed search. Start at `steps`."""
