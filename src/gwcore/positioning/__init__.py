"""A free offset, wild ranges and heights: the models of positioning and shape fitting."""
