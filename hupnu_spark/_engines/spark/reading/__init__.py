"""Open an input on Spark. Executors parse it with the same code as the local engine."""
