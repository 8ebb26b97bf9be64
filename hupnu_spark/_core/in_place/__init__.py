"""Count itemsets where their transactions lie, since every figure is a sum over blocks. Start at `frontier`."""
