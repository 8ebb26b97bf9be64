"""The PU±-list miner: a depth-first walk over itemsets, compiled by Numba.

Opening a node finds all its children in one scan of its transactions. `opening` does that for sparse rows, `columns`
for dense ones, and `single_row` where only one is left. `walk` is the loop around them, and `searcher` drives it.
"""
