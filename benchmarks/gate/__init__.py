"""The regression gate: ``python -m benchmarks.gate [BASE [HEAD]]``."""
