"""One module for each command: its steps, written once for both engines, and what it returns."""
