"""Many decimal numbers at once, rounded exactly as `float` rounds them.

NumPy's own parsers take a number at a time. Here the digits of all the numbers are turned into
integers by array arithmetic, eight digits to a word, and then scaled by powers of ten.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats

Indices = NDArray[np.intp]

_NEWLINE, _POINT, _MINUS, _PLUS = b"\n.-+"
_MAX_DIGITS = 19  # Any 19 digits fit in 64 bits.
# The values of the last 0 to 8 digits of a word, which little-endian order puts in its top bytes.
_DIGIT_MASKS = np.array([0x0F0F0F0F0F0F0F0F >> 8 * k << 8 * k for k in range(8, -1, -1)], np.uint64)
_WHOLE_POWERS = np.array([10**power for power in range(_MAX_DIGITS + 1)], dtype=np.uint64)
# The powers of ten that are exact in 53 bits, and in 64.
_POWERS = np.array([float(10**power) for power in range(23)])
_LONG_POWERS = np.cumprod([1, *[10] * 27], dtype=np.longdouble)
_HAS_LONG = np.finfo(np.longdouble).nmant in (63, 112)


def parse_decimals(text: bytes, delimiter: int) -> tuple[Floats, NDArray[np.bool_]] | None:
    """Parse numbers such as -1.5e+3, each followed by the delimiter or a newline.

    Return them, and which of them end a line; or None if the text holds anything else.
    """
    codes = np.frombuffer(text, dtype=np.uint8)
    places = np.flatnonzero(codes - np.uint8(ord("0")) > 9)
    symbols = codes.take(places)
    # An exponent is a token of its own, so each token is a sign, digits and at most one point.
    is_e = (symbols == ord("e")) | (symbols == ord("E"))
    closing = np.flatnonzero((symbols == delimiter) | (symbols == _NEWLINE) | is_e)
    ends = places.take(closing)
    starts = np.concatenate(([0], ends[:-1] + 1))
    first = codes.take(starts)
    negative = first == _MINUS
    signed = negative | (first == _PLUS)
    pointed = symbols.take(closing - 1) == _POINT
    if len(ends) + np.count_nonzero(pointed) + np.count_nonzero(signed) != len(places):
        return None
    whole_ends = places.take(closing - pointed)
    whole_digits, decimals = whole_ends - starts - signed, ends - whole_ends - pointed
    digits = whole_digits + decimals
    if not digits.all():
        return None

    words = np.ndarray(len(text) + 1, "<u8", bytes(8) + text, strides=(1,))
    integers = _integers(words, whole_ends, whole_digits)
    integers *= _WHOLE_POWERS.take(decimals, mode="clip")
    integers += _integers(words, ends, decimals)
    powers, hard = -decimals, digits > _MAX_DIGITS
    if is_e.any():
        continued = is_e.take(closing)
        exponents = np.flatnonzero(continued) + 1
        if continued[exponents].any() or pointed[exponents].any():
            return None
        sizes = np.minimum(integers[exponents], 9999).astype(np.intp)
        powers[exponents - 1] += np.where(negative[exponents], -sizes, sizes)
        hard[exponents - 1] |= hard[exponents]
        integers, powers, starts, hard, negative = (
            np.delete(array, exponents) for array in (integers, powers, starts, hard, negative)
        )
        ends, closing = ends[~continued], closing[~continued]

    values, doubtful = _scale(integers, powers)
    if negative.any():
        values *= 1 - 2 * negative.view(np.int8)
    redo = np.flatnonzero(hard | doubtful)
    values[redo] = [float(text[starts[index] : ends[index]]) for index in redo.tolist()]
    return values, symbols.take(closing) == _NEWLINE


def _integers(words: NDArray[np.uint64], ends: Indices, lengths: Indices) -> NDArray[np.uint64]:
    """The values of runs of digits, where `words[i]` holds the eight bytes before place i."""
    total = np.zeros(len(ends), dtype=np.uint64)
    for skipped in range(0, min(lengths.max(), _MAX_DIGITS), 8):
        # Indexing copies only what it needs, whereas `take` would first align all the words.
        word = words[np.maximum(ends - skipped, 0) if skipped else ends]
        word &= _DIGIT_MASKS.take(lengths - skipped, mode="clip")
        # Each step joins neighbours: digits into pairs, those into fours, and those into eight.
        for size, mask in ((1, 0x00FF00FF00FF00FF), (2, 0x0000FFFF0000FFFF), (4, 0xFFFFFFFF)):
            word *= np.uint64((10**size << 8 * size) + 1)
            word >>= np.uint64(8 * size)
            word &= np.uint64(mask)
        total += word * _WHOLE_POWERS[skipped] if skipped else word
    return total


def _scale(integers: NDArray[np.uint64], powers: Indices) -> tuple[Floats, NDArray[np.bool_]]:
    """integers × 10^powers, and which of the results may be wrongly rounded."""
    # One operation on two exact operands is correctly rounded.
    inexact = (integers > 2**53) | (np.abs(powers) >= len(_POWERS))
    if not _HAS_LONG or not inexact.any():
        # Signed integers convert faster, and those that change sign are inexact anyway.
        return _times_power(integers.view(np.int64), powers, _POWERS), inexact
    wide = _times_power(integers, powers, _LONG_POWERS)
    values = wide.astype(np.float64)
    # Rounding twice errs only when the first rounding lands halfway between two doubles.
    step = 2 * (wide - values).astype(np.float64)
    halfway = (step != 0) & ((values + step) - values == step)
    return values, halfway | (np.abs(powers) >= len(_LONG_POWERS))


def _times_power(integers: NDArray[Any], powers: Indices, table: NDArray[Any]) -> NDArray[Any]:
    values, scales = integers.astype(table.dtype), table.take(np.abs(powers), mode="clip")
    result: NDArray[Any] = values / scales
    if (raised := powers > 0).any():
        np.multiply(values, scales, out=result, where=raised)
    return result
