"""Pictures of problems and of methods. They need matplotlib, the 'plot' extra."""

from gwfast.plot._convergence import convergence
from gwfast.plot._geo_landscape import geo_landscape
from gwfast.plot._landscape import landscape
from gwfast.plot._profile import performance_profile

__all__ = ["convergence", "geo_landscape", "landscape", "performance_profile"]
