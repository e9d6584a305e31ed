"""The combinations of keywords that are refused, each with its reason."""

import functools
import operator
from typing import Any

from gwfast._names import CRITERIA, LOSSES, METHODS

_SCALED = ("huber", "cauchy", "hamming")

# A call is refused if it has every trait of a row.
_REFUSED: list[tuple[set[str], str]] = [
    (
        {"scaled loss", "no scale"},
        'loss="{loss}" needs scale, the length of miss up to which a range is believed',
    ),
    (
        {"plain loss", "scale"},
        'loss="{loss}" has no scale; it belongs to "huber", "cauchy" and "hamming"',
    ),
    (
        {"max", "hamming"},
        'criterion="max" has no use with loss="hamming", whose terms are only 0 or their weight; '
        'use loss="absolute" for the least worst miss',
    ),
    (
        {"max", "cauchy"},
        'criterion="max" needs a convex loss: "cauchy" is there to discount the worst misses, '
        'which alone decide a max; use loss="absolute"',
    ),
    (
        {"ica", "no gradient"},
        'method="ica" is verified by a descent, which needs a gradient that this model lacks; '
        'use method="auto"',
    ),
    (
        {"max", "local method"},
        'method="{method}" needs a gradient, and criterion="max" has none at its minimum; '
        'use method="auto"',
    ),
    (
        {"hamming", "local method"},
        'method="{method}" needs a gradient, and loss="hamming" is flat between its steps; '
        'use method="auto"',
    ),
    (
        {"sigma", "max"},
        'sigma has no meaning with criterion="max": the few worst misses decide that fit, so its '
        "error is not normal and has no ellipse",
    ),
    (
        {"sigma", "hamming"},
        'sigma has no meaning with loss="hamming", whose best places fill a region; '
        'use loss="cauchy" for a robust fix with an ellipse',
    ),
    (
        {"heights", "max"},
        'heights are not available with criterion="max"; convert the points to Earth-centred '
        "coordinates, and use gwfast.solve",
    ),
    (
        {"heights", "hamming"},
        'heights are not available with loss="hamming"; use loss="cauchy", or convert the points '
        "to Earth-centred coordinates and use gwfast.solve",
    ),
]


_deciding = operator.itemgetter(
    "loss", "criterion", "method", "scale", "offset", "sigma", "globe", "height"
)


def refuse_combinations(settings: dict[str, Any]) -> None:
    _refuse(*_deciding(settings))


@functools.lru_cache(256)  # reading the table takes longer than a small solve
def _refuse(
    loss: int,
    criterion: int,
    method: int,
    scale: float | None,
    offset: tuple[float, float],
    sigma: float | None,
    globe: bool,
    height: tuple[float, float] | None,
) -> None:
    traits = {
        LOSSES[loss],
        CRITERIA[criterion],
        METHODS[method],
        "scaled loss" if LOSSES[loss] in _SCALED else "plain loss",
        "global method" if METHODS[method] == "auto" else "local method",
        "no gradient" if CRITERIA[criterion] == "max" or LOSSES[loss] == "hamming" else "gradient",
        "no scale" if scale is None else "scale",
        "free offset" if offset[0] < offset[1] else "fixed offset" if offset[0] else "no offset",
        "no sigma" if sigma is None else "sigma",
        "globe" if globe else "plane",
        "no heights" if height is None else "heights",
    }
    for combination, reason in _REFUSED:
        if combination <= traits:
            raise ValueError(reason.format(loss=LOSSES[loss], method=METHODS[method]))
