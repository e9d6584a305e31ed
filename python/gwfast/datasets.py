"""The instances of Soleimani Koorandeh, Fathali, Nezakati and Nazari (2019).

"Single Facility Goal Location Problems with Symmetric and Asymmetric Penalty Functions",
Control and Optimization in Applied Mathematics 4(1), 1-14.
"""

from typing import Any

import numpy as np

from gwfast._arguments import check_count
from gwfast._arrays import Floats

__all__ = ["paper30", "random_instance"]

# The paper's Table 3, as printed: x, y, weight, and the three radius columns.
_TABLE_3 = (
    (1, 3, 3, 1, 2, 3), (1, 4, 2, 1, 2, 3), (2, 15, 1, 1, 3, 3),
    (2, 4, 3, 1, 2, 3), (3, 6, 2, 1, 2, 3), (7, 15, 2, 1, 2, 3),
    (8, 3, 1, 1, 2, 3), (8, 6, 3, 1, 2, 3), (8, 5, 1, 1, 2, 3),
    (8, 2, 1, 1, 3, 3), (14, 15, 1, 1, 2, 3), (14, 3, 1, 1, 1, 3),
    (14, 1, 2, 1, 2, 3), (15, 8, 3, 1, 2, 3), (15, 10, 3, 1, 3, 3),
    (3, 2, 1, 1, 3, 3), (4, 6, 1, 1, 2, 3), (4, 3, 2, 1, 3, 3),
    (6, 8, 3, 1, 3, 3), (6, 11, 1, 1, 1, 3), (10, 8, 1, 1, 1, 3),
    (10, 10, 3, 1, 2, 3), (11, 4, 2, 1, 2, 3), (11, 13, 3, 1, 1, 3),
    (13, 3, 1, 1, 2, 3), (3, 10, 2, 1, 2, 3), (9, 11, 2, 1, 2, 3),
    (15, 15, 2, 1, 2, 3), (7, 14, 2, 1, 2, 3), (13, 7, 3, 1, 3, 3),
)  # fmt: skip


def paper30(case: int = 1) -> tuple[Floats, Floats, Floats]:
    """Return the points, radii and weights of the paper's Table 3, for radius column 1, 2 or 3.

    Column 2 is as printed, although it does not give the paper's printed results.
    """
    if case not in (1, 2, 3):
        raise ValueError(f"case must be 1, 2 or 3, not {case!r}")
    table = np.array(_TABLE_3, dtype=float)
    return table[:, :2].copy(), table[:, 2 + int(case)].copy(), table[:, 2].copy()


def random_instance(n: int, rng: Any = None) -> tuple[Floats, Floats, Floats]:
    """Return points, radii and weights like those behind the paper's Tables 6 and 7.

    The points are uniform in [1, 62]², and the radii and weights are drawn from {1, 2, 3}.
    `rng` is a seed or a ``numpy.random.Generator``.
    """
    n = check_count("n", n, 1)
    generator = np.random.default_rng(rng)
    points = generator.uniform(1, 62, (n, 2))
    radii, weights = generator.integers(1, 4, (2, n)).astype(float)
    return points, radii, weights
