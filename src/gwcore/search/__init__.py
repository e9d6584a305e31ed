"""The search for the global minimum, and its proof."""
