"""The names of the core's enumerations, each in the core's order."""

LOSSES = ("linex", "squared", "absolute", "huber", "cauchy", "hamming")
CRITERIA = ("sum", "max")
METRES_IN = {"m": 1.0, "km": 1000.0, "mi": 1609.344, "nmi": 1852.0}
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

PLANE, ELLIPSOID, SLANT = range(3)

SOLVED, ITERATION_LIMIT, STALLED, STOPPED, NO_DATA = range(5)
BAD_DATA, OUT_OF_RANGE = -2, -3

# Stored batches hold these codes, so new ones go at the end.
(
    NOT_SOUGHT,
    PROVED,
    PROVED_TIES_UNLISTED,
    OUT_OF_BOXES,
    TOO_MANY_DIMENSIONS,
    OUT_OF_PRECISION,
    AT_INFINITY,
    PLAUSIBLE,
    FAR_FIELD_OPEN,
) = range(9)
CERTIFYING = (PROVED, PROVED_TIES_UNLISTED)

MISFIT, IN_PLANE, NO_SPARE_RANGE, DISBELIEVED, NOT_UNIQUE = 1, 2, 4, 8, 16
