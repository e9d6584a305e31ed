"""Puts the way that a solve ended into words."""

from gwfast import _names

_ENDINGS = {
    _names.SOLVED: "found a local minimum",
    _names.ITERATION_LIMIT: "reached the iteration limit",
    _names.STALLED: "could neither lower F further nor verify a minimum",
    _names.STOPPED: "stopped by the callback",
    _names.NO_DATA: "no data: every point is missing or has weight 0",
}
# These replace the ending.
_VERDICTS = {
    _names.PROVED: "proved the global minimum",
    _names.PROVED_TIES_UNLISTED: "proved a global minimum; the search for alternatives ended at "
    "its budget, so there may be more",
    _names.AT_INFINITY: "the best fit runs off to infinity, as for points on a line or a plane, or "
    "a source too far for its distance to show; limit it with bounds or offset=(low, high)",
    _names.PLAUSIBLE: "found the plausible minimum nearest to the last fix; the first alternative "
    "is the proved global minimum",
}
# These follow it.
_DOUBTS = {
    _names.OUT_OF_BOXES: "the budget of {boxes} boxes ran out at a gap of {gap:.2g} "
    "(see max_boxes)",
    _names.TOO_MANY_DIMENSIONS: "it is the best of several starts, and a proof needs at most three "
    "free dimensions or no positive radius",
    _names.OUT_OF_PRECISION: "double precision could not close a gap of {gap:.2g}",
    _names.FAR_FIELD_OPEN: "under this norm, a free offset needs bounds or offset=(low, high)",
}
_NOTES = {
    _names.NOT_UNIQUE: "it is not unique: the optima fill a segment, a curve or a surface",
    _names.IN_PLANE: "the points share one coordinate, so a circle was fitted in their plane",
    _names.DISBELIEVED: "ranges that miss by more than three times the scale were disbelieved",
    _names.MISFIT: "the misses are larger than noise of the given sigma can explain",
    _names.NO_SPARE_RANGE: "no range is spare to estimate sigma from, so give it as a number",
}


def explain(
    status: int, proof: int, gap: float, boxes: int, stationarity: float, notes: int, tol: float
) -> str:
    message = _VERDICTS.get(proof)
    if message is None:
        message = _ENDINGS[status]
        if status in (_names.ITERATION_LIMIT, _names.STALLED) and stationarity >= 0:
            message += f" (relative gradient {stationarity:.2g}, tol {tol:.2g})"
        if proof != _names.NOT_SOUGHT:
            message += "; not proved global: " + _DOUBTS[proof].format(boxes=boxes, gap=gap)
    return "; ".join([message, *(words for note, words in _NOTES.items() if notes & note)])
