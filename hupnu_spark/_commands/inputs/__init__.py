"""An open input: starting an engine on it, holding it, and naming its items."""
