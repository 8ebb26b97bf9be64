"""The local engine: threads in this process, and no JVM."""
