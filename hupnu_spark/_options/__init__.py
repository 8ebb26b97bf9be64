"""Every option, declared once: the command line and the Python API follow from these. Nothing heavy is imported."""
