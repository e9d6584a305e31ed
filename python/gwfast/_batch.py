"""Many problems in one call."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gwcore import binding
from gwfast._arrays import Column, Floats, as_column, as_floats, check_values, out_of_range
from gwfast._batch_result import SUMMARY, BatchResult
from gwfast._keywords import BatchKeywords, Keywords, Settings
from gwfast._names import METHODS
from gwfast._result import Indices

if TYPE_CHECKING:
    from typing_extensions import Unpack

_BATCH = Keywords("solve_batch", BatchKeywords)
# However small it is, a problem costs about as much as a pass over this many coordinates.
_WORK_PER_PROBLEM = 100


def _stack(
    points: Floats, radii: ArrayLike, weights: ArrayLike, omit: bool
) -> tuple[int, Floats, Floats]:
    """Return the number of problems m, and the radii and weights as (m, n) views."""
    if points.ndim not in (2, 3):
        raise ValueError(f"points must have shape (n, d) or (m, n, d), not {points.shape}")
    n = points.shape[-2]
    columns = {
        "radii": as_floats("radii", radii, allow_missing=omit),
        "weights": as_floats("weights", weights, allow_missing=omit),
    }
    stacked = [len(column) for column in columns.values() if column.ndim == 2]
    count = len(points) if points.ndim == 3 else stacked[0] if stacked else 1
    for name, column in columns.items():
        if column.shape not in ((), (n,), (count, n), (count, 1)):
            raise ValueError(
                f"{name} must be one number or have shape {(n,)} or {(count, n)}, "
                f"not {column.shape}"
            )
    radii, weights = (np.broadcast_to(column, (count, n)) for column in columns.values())
    return count, radii, weights


def _as_labels(groups: ArrayLike, n: int) -> NDArray[Any]:
    labels = np.asarray(groups)
    if isinstance(groups, list | tuple) and len(set(map(type, groups))) > 1:
        labels = np.array(groups, dtype=object)  # NumPy would turn 1 and "1" into one label
    if labels.shape != (n,):
        raise ValueError(f"groups must have one label for each of the {n} rows, not {labels.shape}")
    if labels.dtype == object:
        missing = np.array([_is_missing(label) for label in labels], dtype=bool)
    else:
        missing = labels != labels
    if hasattr(groups, "mask") and isinstance(groups, np.ndarray):
        missing |= np.ma.getmaskarray(groups)
    if missing.any():
        raise ValueError(f"groups has a missing label at row {np.argmax(missing)}")
    return labels


def _is_missing(label: Any) -> bool:
    return label is None or ((label != label) is not False and (label != label) is not np.False_)


def _group(labels: NDArray[Any]) -> tuple[NDArray[Any], Indices, Indices | None]:
    """Return the labels by first appearance, their rows' offsets, and the order of the rows.

    The order is None if each label's rows are already together.
    """
    keys = labels
    if labels.dtype == object:  # objects need not be sortable
        numbers: dict[Any, int] = {}
        keys = np.array([numbers.setdefault(label, len(numbers)) for label in labels], np.intp)
    starts = np.flatnonzero(np.append(len(keys) > 0, keys[1:] != keys[:-1]))
    lengths = np.diff(np.append(starts, len(keys)))
    _, first_runs, run_groups = np.unique(keys[starts], return_index=True, return_inverse=True)
    if len(first_runs) == len(starts):
        return labels[starts], np.append(starts, len(keys)).astype(np.intp), None
    ranks = np.argsort(np.argsort(first_runs))
    row_groups = np.repeat(ranks[run_groups], lengths)
    offsets = np.append(0, np.cumsum(np.bincount(row_groups))).astype(np.intp)
    return labels[starts[np.sort(first_runs)]], offsets, np.argsort(row_groups, kind="stable")


def omits_nan(nan_policy: str) -> bool:
    if nan_policy not in ("raise", "omit"):
        raise ValueError(f"unknown nan_policy {nan_policy!r}; choose from raise, omit")
    return nan_policy == "omit"


class Rows(NamedTuple):
    """The data of a batch, in the caller's order."""

    points: Floats
    radii: Column
    weights: Column
    labels: NDArray[Any]
    omit: bool
    offsets: Indices | None = None  # with groups: where each problem starts, after `order`
    order: Indices | None = None

    def work(self) -> int:
        return len(self.labels) * _WORK_PER_PROBLEM + max(np.size(part) for part in self[:3])


def as_rows(
    points: Floats, radii: ArrayLike, weights: ArrayLike, groups: ArrayLike | None, omit: bool
) -> Rows:
    if 0 in points.shape[-2:]:
        raise ValueError(f"points is empty: its shape is {points.shape}")
    if groups is None:
        count, radii, weights = _stack(points, radii, weights, omit)
        return Rows(points, radii, weights, np.arange(count), omit)
    if points.ndim != 2:
        raise ValueError(f"with groups, points must have shape (N, d), not {points.shape}")
    radii = as_column("radii", radii, len(points), allow_missing=omit)
    weights = as_column("weights", weights, len(points), allow_missing=omit)
    labels, offsets, order = _group(_as_labels(groups, len(points)))
    return Rows(points, radii, weights, labels, omit, offsets, order)


def solve_rows(rows: Rows, settings: Settings, track: bool) -> dict[str, Any]:
    """Return the state of a BatchResult."""
    if not isinstance(track, bool | np.bool_):
        raise TypeError(f"track must be True or False, not {track!r}")
    if track and np.ndim(settings["x0"]) == 2:
        raise ValueError("with track, x0 must be one point: each later row starts at the last fix")
    points, radii, weights = (
        part if rows.order is None or isinstance(part, float) else part[rows.order]
        for part in rows[:3]
    )
    summaries = np.empty(len(rows.labels), SUMMARY)
    state = binding.solve_batch(
        np.asarray(points), radii, weights, rows.offsets, settings, rows.omit, track, summaries
    )
    refused = summaries["status"] < 0
    if refused.any():
        check_values(*rows[:3], allow_missing=rows.omit)
        raise out_of_range(f" of problem {rows.labels[np.argmax(refused)]}")
    if state["marks"] is not None:
        ends = rows.offsets
        if ends is None:
            ends = np.arange(len(summaries) + 1) * rows.points.shape[-2]
        state["spans"] = np.column_stack([ends[:-1], ends[1:]])
    method, tol = METHODS[settings["method"]], settings["tol"]
    return state | {"summaries": summaries, "groups": rows.labels, "method": method, "tol": tol}


@_BATCH.document
def solve_batch(
    points: ArrayLike,
    radii: ArrayLike = 0.0,
    weights: ArrayLike = 1.0,
    *,
    groups: ArrayLike | None = None,
    nan_policy: str = "raise",
    track: bool = False,
    **keywords: "Unpack[BatchKeywords]",
) -> BatchResult:
    """Solve m problems in compiled code, across threads.

    Parameters
    ----------
    points : array_like
        Anchors (n, d) shared by all problems; stacked points (m, n, d); or, with `groups`, the
        rows (N, d) of all problems.
    radii, weights : float or array_like
        Shape (n,) or (m, n); with `groups`, (N,).
    groups : array_like, shape (N,), optional
        Each row's label, in any order. Results follow the labels' first appearance.
    nan_policy : {"raise", "omit"}
        "omit" leaves out each point whose radius, weight or coordinate is NaN or masked.
    track : bool
        Whether the problems are successive fixes of one moving target, first near `x0`. Among a
        problem's tied or plausible minima, `x` is then the one nearest to the last fix.

    Returns
    -------
    BatchResult
        The other parameters apply to every problem, but `x0` may also have shape (m, d).

    Examples
    --------
    >>> import gwfast
    >>> ranges = [[5, 5, 5], [10, 8, 6]]
    >>> batch = gwfast.solve_batch([[0, 0], [6, 0], [0, 8]], ranges, loss="squared")
    >>> batch.x.round(6).tolist()
    [[3.0, 4.0], [6.0, 8.0]]
    """
    omit = omits_nan(nan_policy)
    rows = as_rows(as_floats("points", points, allow_missing=omit), radii, weights, groups, omit)
    settings = _BATCH.check(keywords, rows.points.shape[-1], rows.work(), len(rows.labels))
    return BatchResult._from_state(solve_rows(rows, settings, track))
