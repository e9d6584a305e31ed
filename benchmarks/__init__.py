"""Benchmarks, the regression gate and the reproduction of the paper."""
