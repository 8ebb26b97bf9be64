"""What commands return, and how that describes itself."""
