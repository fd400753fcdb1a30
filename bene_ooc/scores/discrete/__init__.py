"""Scores of discrete data, which are sums over the cells of a table of counts."""
