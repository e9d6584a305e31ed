"""Pictures of problems and of methods. They need matplotlib, the 'plot' extra."""

from gwfast.plot._profile import performance_profile

__all__ = ["performance_profile"]
