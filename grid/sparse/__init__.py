"""Sparse factorisations without pivoting, on a pattern that is analysed once and filled many times."""
