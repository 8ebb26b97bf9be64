"""Figures that are sums over blocks: those of every item, of given itemsets, and of rules."""
