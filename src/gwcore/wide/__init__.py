"""Convex Euclidean problems on long vectors, in memory proportional to the input."""
