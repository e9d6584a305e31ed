"""The two models without a gradient: the worst miss, and the goals that are missed."""
