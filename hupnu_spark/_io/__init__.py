"""Files and frames to validated lines, and results to files."""
