"""Many decimal numbers at once, rounded exactly as `float` rounds them.

NumPy parses integers ten times as fast as floats, so the digits of each number are parsed as one
integer, which is then scaled by a power of ten.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .table import Floats

_END, _POINT, _EXPONENT, _MINUS, _PLUS = b" .e-+"
_TO_INTEGERS = bytes.maketrans(b"e", b" ")
_MAX_DIGITS = 19  # Any 19 digits fit in 64 bits.
# The powers of ten that are exact in 53 bits, and in 64.
_POWERS = np.array([float(10**power) for power in range(23)])
_LONG_POWERS = np.cumprod([1, *[10] * 27], dtype=np.longdouble)
_HAS_LONG = np.finfo(np.longdouble).nmant in (63, 112)


def parse_decimals(text: bytes) -> Floats | None:
    """Parse numbers such as -1.5e+3, each followed by one space; None if there is anything else."""
    codes = np.frombuffer(text, dtype=np.uint8)
    places = np.flatnonzero(codes - np.uint8(ord("0")) > 9)
    symbols = codes[places]
    # An exponent is a token of its own, so each token is a sign, digits and at most one point.
    is_end = (symbols == _END) | (symbols == _EXPONENT)
    token_of = np.cumsum(is_end)
    last_symbols = np.flatnonzero(is_end)
    ends = places[last_symbols]
    starts = np.concatenate(([0], ends[:-1] + 1))
    points = np.flatnonzero(symbols == _POINT)
    pointed = token_of[points]
    negative = codes[starts] == _MINUS
    signed = negative | (codes[starts] == _PLUS)
    digits = ends - starts - signed
    digits[pointed] -= 1
    if (
        len(ends) + len(points) + np.count_nonzero(signed) != len(places)
        or (pointed[1:] == pointed[:-1]).any()
        or not digits.all()
    ):
        return None

    integers = np.fromstring(text.translate(_TO_INTEGERS, b".-+"), dtype=np.uint64, sep=" ")
    powers = np.zeros(len(ends), dtype=np.int64)
    powers[pointed] = places[points] + 1 - ends[pointed]
    hard = digits > _MAX_DIGITS
    if len(exponents := np.flatnonzero(symbols[last_symbols] == _EXPONENT) + 1):
        is_number = np.ones(len(ends), dtype=bool)
        is_number[exponents] = False
        if not is_number[exponents - 1].all() or not is_number[pointed].all():
            return None
        sizes = np.minimum(integers[exponents], 9999).astype(np.int64)
        powers[exponents - 1] += np.where(negative[exponents], -sizes, sizes)
        hard[exponents - 1] |= hard[exponents]
        integers, powers, starts = integers[is_number], powers[is_number], starts[is_number]
        hard, negative = hard[is_number], negative[is_number]

    values, doubtful = _scale(integers, powers)
    np.negative(values, out=values, where=negative)
    redo = np.flatnonzero(hard | doubtful)
    values[redo] = [float(text[at : text.index(b" ", at)]) for at in starts[redo].tolist()]
    return values


def _scale(
    integers: NDArray[np.uint64], powers: NDArray[np.int64]
) -> tuple[Floats, NDArray[np.bool_]]:
    """integers × 10^powers, and which of the results may be wrongly rounded."""
    # One operation on two exact operands is correctly rounded.
    inexact = (integers > 2**53) | (np.abs(powers) >= len(_POWERS))
    if not _HAS_LONG or not inexact.any():
        return _times_power(integers, powers, _POWERS), inexact
    wide = _times_power(integers, powers, _LONG_POWERS)
    values = wide.astype(np.float64)
    # Rounding twice errs only when the first rounding lands halfway between two doubles.
    step = 2 * (wide - values).astype(np.float64)
    halfway = (step != 0) & ((values + step) - values == step)
    return values, halfway | (np.abs(powers) >= len(_LONG_POWERS))


def _times_power(
    integers: NDArray[np.uint64], powers: NDArray[np.int64], table: NDArray[Any]
) -> NDArray[Any]:
    values, scales = integers.astype(table.dtype), table.take(np.abs(powers), mode="clip")
    result: NDArray[Any] = values / scales
    np.multiply(values, scales, out=result, where=powers > 0)
    return result
