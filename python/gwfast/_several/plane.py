"""`gwfast.locate`."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from gwfast._arguments import WORK_FOR_THREADS
from gwfast._arrays import Floats, as_data, as_floats, require_finite
from gwfast._keywords import Keywords, ModelKeywords, NormKeywords, RunKeywords
from gwfast._problem import solve
from gwfast._several.placement import Placement
from gwfast._several.search import Task, place_facilities

if TYPE_CHECKING:
    from typing_extensions import Unpack


class LocateKeywords(ModelKeywords, NormKeywords, RunKeywords):
    pass


_LOCATE = Keywords("locate", LocateKeywords, loss="absolute")


def as_fixed(fixed: ArrayLike | None, d: int) -> Floats:
    """Return rows of d coordinates. One facility may be given as a bare point."""
    places = np.empty(0) if fixed is None else as_floats("fixed", fixed)
    if places.size == 0 or places.shape == (d,):
        places = places.reshape(-1, d)
    if places.ndim != 2 or places.shape[1] != d:
        raise ValueError(f"fixed must have shape (m, {d}), not {places.shape}")
    require_finite("fixed", places)
    return places


@_LOCATE.document
def locate(
    points: ArrayLike,
    k: int,
    radii: ArrayLike = 0.0,
    weights: ArrayLike = 1.0,
    *,
    fixed: ArrayLike | None = None,
    capacity: ArrayLike | None = None,
    max_distance: float | None = None,
    assign: str = "best",
    time_limit: float | None = None,
    **keywords: "Unpack[LocateKeywords]",
) -> Placement:
    """Place k facilities to minimise F = Σ wᵢ·E(tᵢ), with each miss tᵢ taken at i's own facility.

    The search is a heuristic. Its effort is counted in work, not time, so a call always gives the
    same plan, and another `rng` gives another try.

    Parameters
    ----------
    points : array_like, shape (n, d)
    k : int
        The number of new facilities. With `fixed`, 0 only assigns the points.
    radii, weights : float or array_like, shape (n,)
        The ideal distances, and weights ≥ 0.
    fixed : array_like, shape (m, d), optional
        Facilities that exist already. They may lie outside the bounds.
    capacity : float or array_like, shape (m + k,), optional
        The most weight that a facility can serve. Each point goes whole to one facility.
    max_distance : float, optional
        The farthest that any point may be from its facility.
    assign : {"best", "nearest"}
        A point goes to the facility with the least penalty, or to the nearest. They differ only
        with radii.
    time_limit : float, optional
        Seconds after which the search ends early, with the best plan so far.

    Returns
    -------
    Placement
        With ``success=False`` if no plan was found that keeps the limits.

    Raises
    ------
    ValueError
        For bad input, and for limits that plainly cannot be met.

    Examples
    --------
    >>> import gwfast
    >>> plan = gwfast.locate([[0, 0], [1, 0], [2, 0], [9, 5], [9, 7], [9, 8]], 2)
    >>> sorted(plan.x.round(6).tolist()), round(plan.fun, 6)
    ([[1.0, 0.0], [9.0, 7.0]], 5.0)
    """
    points, radii, weights, _, d = as_data(points, radii, weights)
    settings = _LOCATE.check(keywords, d, WORK_FOR_THREADS)
    keywords.setdefault("loss", "absolute")
    task = Task(
        points, radii, weights, as_fixed(fixed, d), settings,
        lambda: solve(points, radii, weights, **keywords),
    )  # fmt: skip
    return place_facilities(task, k, capacity, max_distance, assign, time_limit)
