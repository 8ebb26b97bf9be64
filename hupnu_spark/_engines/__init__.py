"""The core steps, run on threads or as Spark stages."""
