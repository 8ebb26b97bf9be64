"""One parser for each form of file or frame."""
