"""Numbers and angles as people spell them."""

import math
import re

import numpy as np

from .._arrays import Floats

_SPACERS = " \xa0\u202f\u2009'’"
_TO_ASCII = str.maketrans("\u2212\u2013－．０１２３４５６７８９", "---.0123456789")
_MISSING = {"", "na", "n/a", "#n/a", "nan", "-nan", "+nan", "null", "none", "-", "\u2013", "\u2014"}
_SIGN = re.compile(r"[A-Z]{0,2}\$|[%€£¥₹₩₽₺]|USD|EUR|GBP|CHF|kr\.?|zł")
_ACCOUNTANTS_NEGATIVE = re.compile(r"\(([\d.,][^()]*)\)|([\d.,].*)-")


def _spelling(mark: str, grouped: bool = True) -> str:
    other = ",."[mark == ","]
    ungrouped = rf"(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
    if not grouped:
        return f"[+-]?{ungrouped}"
    groups = "|".join(rf"(?:[{spacer}]\d{{3}})+" for spacer in other + _SPACERS)
    thousands = rf"[1-9]\d{{0,2}}(?:{groups})"
    lakhs = rf"[1-9]\d?(?:[{other}]\d\d)+[{other}]\d{{3}}" if other == "," else "(?!)"
    return rf"[+-]?(?:{ungrouped}|(?:{thousands}|{lakhs})(?:[{mark}]\d*)?)"


_SPELLINGS = {mark: re.compile(_spelling(mark), re.ASCII) for mark in ".,"}
# A cell matches in one way only, so a failure costs one pass back over the column.
_COLUMNS = {
    (mark, grouped): re.compile(rf"(?:(?:{_spelling(mark, grouped)})?\n)*", re.ASCII)
    for mark in ".,"
    for grouped in (False, True)
}
_TO_PYTHON = {
    ".": str.maketrans("", "", "," + _SPACERS),
    ",": str.maketrans(",", ".", "." + _SPACERS),
}
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([-+NSEW]?)\s*{_PART}\s*(?:[°º]\s*(?:{_PART}\s*['′’]\s*(?:{_PART}\s*(?:[\"″”]|''))?)?)?"
    r"\s*([NSEW]?)",
    re.ASCII,
)
# With a hemisphere beside them, spaces and colons cannot be those of a date or a time.
_SPACED_ANGLE = re.compile(rf"([NSEW]?)\s*(\d+)[ :]+{_PART}(?:[ :]+{_PART})?\s*([NSEW]?)", re.ASCII)


def reading(text: str, mark: str) -> float | None:
    """The finite number that `text` spells if `mark` is the decimal mark."""
    if not text.isascii():
        text = text.translate(_TO_ASCII)
    if not _SPELLINGS[mark].fullmatch(text):
        negative = _ACCOUNTANTS_NEGATIVE.fullmatch(text) if text.endswith((")", "-")) else None
        text = "-" + (negative[1] or negative[2]) if negative else ""
        if not _SPELLINGS[mark].fullmatch(text):
            return None
    value = float(text.translate(_TO_PYTHON[mark]))
    return value if math.isfinite(value) else None


def is_number(text: str) -> bool:
    return reading(text, ".") is not None or reading(text, ",") is not None


def _angle(text: str) -> re.Match[str] | None:
    text = text.translate(_TO_ASCII).upper()
    spaced = _SPACED_ANGLE.fullmatch(text)
    return spaced if spaced and (spaced[1] or spaced[5]) else _ANGLE.fullmatch(text)


def is_angle(text: str) -> bool:
    return bool(_angle(text))


def count_numbers(cells: list[str]) -> int:
    return sum(is_number(cell) or is_angle(cell) for cell in cells)


def is_missing(text: str) -> bool:
    return text.lower() in _MISSING


def degrees(text: str, hemispheres: str) -> float | None:
    """An angle such as 48,123 or 48.1°N or 48°51'24"N; `hemispheres` is "NS" or "EW"."""
    match = _angle(text)
    if not match:
        return None
    side = match[1] + match[5]
    parts = [float(part.replace(",", ".")) for part in match.group(2, 3, 4) if part]
    if side not in ("", "+", "-", *hemispheres) or not math.isfinite(parts[0]):
        return None
    # Rounding can carry 59.999 seconds up to 60.
    if any(part > 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        return None
    value = sum(part / 60**order for order, part in enumerate(parts))
    return -value if side in ("-", "S", "W") else value


def readings(cells: list[str], mark: str, grouped: bool) -> Floats | None:
    """A whole column at once, with NaN for what is missing; None if any cell needs more care."""
    text = "\n".join(cells) + "\n"
    if not _COLUMNS[mark, grouped].fullmatch(text):
        cells = ["" if is_missing(cell) else cell for cell in map(str.strip, cells)]
        text = "\n".join(cells) + "\n"
        if not _COLUMNS[mark, grouped].fullmatch(text):
            return None
    for spacer in _SPACERS + ",."[mark == ","]:
        text = text.replace(spacer, "")
    numbers = text.replace(",", ".")[:-1].split("\n")
    if len(numbers) != len(cells):
        return None
    return np.array([number or "nan" for number in numbers], dtype=np.float64)


def sign_of(text: str) -> str | None:
    """The currency or per cent sign that a number bears."""
    sign = _SIGN.search(text)
    return sign[0] if sign and is_number(without_sign(text, sign[0])) else None


def without_sign(text: str, sign: str) -> str:
    """A number that lacks the sign is no longer one, since it may be on another scale."""
    if sign in text:
        return text.replace(sign, "", 1).strip()
    return f"{text}, without {sign}" if is_number(text) and text.strip("0.,") else text
