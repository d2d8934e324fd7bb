"""Rooting, reshaping and measuring trees, and testing whether a matrix is that of a tree."""
