"""One module per suite. Each has `run(bench: Bench) -> Iterator[Table]`, and may raise `Skip`."""
