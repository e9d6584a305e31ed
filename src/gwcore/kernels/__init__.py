"""Losses, norms and the pass over the points, compiled once per instruction set."""
