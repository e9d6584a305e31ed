"""The error ellipse of a covariance."""

import math

import numpy as np

from gwfast._arrays import Floats

_DEVIATIONS = math.sqrt(-2 * math.log(0.05))  # the χ² of 2 degrees that holds 95%


def ellipse_of(covariance: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the semi-axes of the 95% ellipse of the first two coordinates, and the angle of the
    longer in degrees from the first towards the second. `covariance` may be a stack.

    Along an open direction the semi-axis is inf. Across it, the covariance holds a figure only if
    that direction is a coordinate's; otherwise both semi-axes are inf, and the angle is NaN.
    """
    first, cross, second = covariance[..., 0, 0], covariance[..., 0, 1], covariance[..., 1, 1]
    with np.errstate(invalid="ignore"):
        half_difference = (first - second) / 2
        spread = np.hypot(half_difference, cross)
        is_open = np.isinf(first) | np.isinf(second)
        major = np.where(is_open, np.inf, (first + second) / 2 + spread)
        minor = np.where(is_open, np.minimum(first, second), (first + second) / 2 - spread)
        angle = np.degrees(np.arctan2(cross, half_difference)) / 2
    return _DEVIATIONS * np.sqrt(major), _DEVIATIONS * np.sqrt(np.maximum(minor, 0)), angle


def outline_of(covariance: Floats) -> Floats | None:
    """Return the ellipse as rows of offsets from its centre, or None if it has no end."""
    major, minor, angle = ellipse_of(covariance)
    if not np.isfinite(major):
        return None
    turns = np.radians(np.arange(0, 361, 4))
    outline = (major * np.cos(turns) + 1j * minor * np.sin(turns)) * np.exp(1j * np.radians(angle))
    return np.column_stack([outline.real, outline.imag])
