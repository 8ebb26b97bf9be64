"""What a sample says of a search. No estimate changes a result."""
