"""The names of the core's enumerations, each in the core's order."""

LOSSES = ("linex", "squared", "absolute")
METHODS = (
    "auto",
    "newton",
    "bfgs",
    "sbfgs",
    "tsbfgs",
    "mbfgs",
    "mmlsbfgs",
    "tmlsbfgs",
    "smmlsbfgs",
    "weiszfeld",
    "gauss-newton",
    "ica",
)

SOLVED, ITERATION_LIMIT, STALLED, STOPPED, NO_DATA = range(5)
BAD_DATA, OUT_OF_RANGE = -2, -3

NOT_SOUGHT, PROVED, PROVED_TIES_UNLISTED, OUT_OF_BOXES, TOO_MANY_DIMENSIONS, OUT_OF_PRECISION = (
    range(6)
)
