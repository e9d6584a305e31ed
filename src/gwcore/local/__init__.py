"""Descent to a local minimum."""
