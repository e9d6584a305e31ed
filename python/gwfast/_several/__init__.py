"""Several facilities: the checks before the core's search, and its result."""

from gwfast._several.placement import Placement
from gwfast._several.plane import locate

__all__ = ["Placement", "locate"]
