"""Learn what to offer to a basket. docs/offers.md has the method."""
