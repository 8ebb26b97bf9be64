"""The mining steps: arrays in, arrays out. Nothing here knows Spark or files."""
