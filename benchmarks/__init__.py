"""Benchmarks, run with `python -m benchmarks DATA_FOLDER [SUITE ...]`. See README.md in this folder."""
