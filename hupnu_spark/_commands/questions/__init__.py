"""From what a user asked to a search or a count."""
