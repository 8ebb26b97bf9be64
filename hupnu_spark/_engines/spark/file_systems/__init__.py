"""Paths and folders, on any file system that Spark knows."""
