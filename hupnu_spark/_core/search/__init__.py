"""The PU±-list miner: a depth-first walk over itemsets, compiled by Numba.

Opening a node finds all its children in one scan of its transactions. `lists` does that for sparse rows, and
`columns` for dense ones. `walk` is the loop around them, and `searcher` drives it from Python.
"""
