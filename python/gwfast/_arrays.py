"""Turns array-likes into arrays of doubles, and names the first bad row when the core objects."""

from numbers import Complex, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Column = Floats | float

LARGEST = 1e300
_DOUBLE = np.dtype(np.float64)
_BUILT_IN = {float, int, list, tuple}


def as_floats(name: str, value: Any, *, allow_missing: bool = False) -> Floats:
    """Return `value` as aligned doubles, copying only if it must."""
    if type(value) is np.ndarray and value.dtype is _DOUBLE and value.flags.aligned:
        return value
    if value is None:
        raise TypeError(f"{name} must be numbers, not None")
    kinds = set(map(type, value)) if isinstance(value, (list, tuple)) else {type(value)}
    if not kinds <= _BUILT_IN and any(map(_has_mask, kinds)):
        masked = np.ma.array(value)
        mask = np.ma.getmaskarray(masked)
        if mask.any() and not allow_missing:
            raise ValueError(f"{name} has a masked value{place(mask)}")
        return np.where(mask, np.nan, as_floats(name, np.asarray(masked.filled(0))))
    try:
        array = np.asarray(value)
        kind = array.dtype.kind
        if kind == "O" and isinstance(value, list | tuple) and _holds_rows(array):
            raise ValueError  # NumPy 1.23 only warns of ragged rows
    except ValueError as error:
        raise ValueError(f"{name} is not rectangular{_ragged_row(value)}") from error
    if kind in "biu":
        return array.astype(_DOUBLE)
    if array.dtype is _DOUBLE and array.flags.aligned:
        return array
    if kind == "c":
        raise TypeError(f"{name} must be real, but is complex{place(array.imag != 0)}")
    if kind in "OSUT":
        return _from_objects(name, np.asarray(value, dtype=object))
    if kind != "f":
        raise TypeError(f"{name} must hold numbers, not {array.dtype}")
    with np.errstate(over="ignore"):  # a long double beyond a double's range is reported as inf
        return np.require(array, np.float64, "A")


def _has_mask(kind: type) -> bool:
    # np.asarray would silently drop the masks of masked rows too.
    return issubclass(kind, np.ndarray) and hasattr(kind, "mask")


def _holds_rows(array: NDArray[np.object_]) -> bool:
    return any(isinstance(item, list | tuple | np.ndarray) for item in array.flat)


def _ragged_row(rows: Any) -> str:
    sizes = [len(row) if hasattr(row, "__len__") else 1 for row in rows]
    for index, size in enumerate(sizes):
        if size != sizes[0]:
            return f": row {index} has {size} values, but row 0 has {sizes[0]}"
    return ""


def _from_objects(name: str, array: NDArray[np.object_]) -> Floats:
    floats = np.empty(array.shape)
    for index, item in np.ndenumerate(array):
        if item is None or type(item).__name__ == "NAType":
            floats[index] = np.nan
            continue
        try:
            if isinstance(item, str | bytes) or (
                isinstance(item, Complex) and not isinstance(item, Real)
            ):
                raise TypeError
            floats[index] = float(item)
        except OverflowError:
            floats[index] = np.inf
        except (TypeError, ValueError):
            raise TypeError(
                f"{name} must hold real numbers, but has {item!r}{_describe_index(index)}"
            ) from None
    return floats


def _describe_index(index: tuple[Any, ...]) -> str:
    axes = [(), ("row",), ("row", "column"), ("problem", "row", "column")][min(len(index), 3)]
    words = ", ".join(f"{axis} {number}" for axis, number in zip(axes, index, strict=False))
    return f" at {words}" if words else ""


def place(bad: NDArray[np.bool_]) -> str:
    """Return where the first true value is, as ' at row 3, column 1'."""
    return _describe_index(np.unravel_index(np.argmax(bad), bad.shape))


def as_points(value: Any) -> Floats:
    points = as_floats("points", value)
    if points.ndim != 2 or points.size == 0:
        if points.size == 0:
            raise ValueError(f"points is empty: its shape is {points.shape}")
        hint = "; for points on a line, pass one column" if points.ndim == 1 else ""
        raise ValueError(f"points must have shape (n, d), not {points.shape}{hint}")
    return points


def as_column(name: str, value: Any, n: int, *, allow_missing: bool = False) -> Column:
    """Return one number for all points, or n of them."""
    if type(value) is float:
        return value
    column = as_floats(name, value, allow_missing=allow_missing)
    if column.shape == (n,):
        return column
    if column.ndim == 0:
        return float(column)
    if column.shape == (n, 1):
        return column[:, 0]
    raise ValueError(
        f"{name} must be one number or one for each of the {n} points, "
        f"but its shape is {column.shape}"
    )


def as_data(points: Any, radii: Any, weights: Any) -> tuple[Floats, Column, Column, int, int]:
    """Return the three as the core takes them, then n and d."""
    points = as_points(points)
    n, d = points.shape
    return points, as_column("radii", radii, n), as_column("weights", weights, n), n, d


def require_finite(name: str, values: Column, *, allow_missing: bool = False) -> None:
    array = np.asarray(values)
    bad = np.abs(array) > LARGEST if allow_missing else ~(np.abs(array) <= LARGEST)
    if bad.any():
        value = array.flat[np.argmax(bad)]
        rule = f"be at most {LARGEST:g} in size" if np.isfinite(value) else "be finite"
        shown = "NaN or a missing value" if np.isnan(value) else value
        raise ValueError(f"{name} must {rule}, but has {shown}{place(bad)}")


def check_values(
    points: Floats, radii: Column, weights: Column, *, allow_missing: bool = False
) -> None:
    """Raise for the first value that the core would refuse. This is slow, unlike the core."""
    for name, values in (("points", points), ("radii", radii), ("weights", weights)):
        require_finite(name, values, allow_missing=allow_missing)
    negative = np.asarray(np.less(weights, 0))
    if negative.any():
        value = np.asarray(weights).flat[np.argmax(negative)]
        raise ValueError(f"weights must not be negative, but has {value}{place(negative)}")


def out_of_range(where: str = "") -> ValueError:
    return ValueError(
        f"the data{where} is beyond the range of doubles: |a| times the extent of points, radii "
        "and bounds must be below 1e200, that extent below 1e301, and the positive weights "
        "within a factor 1e300 of each other (1e250 over that product, if it exceeds 1e15); "
        "scale must be above 1e-80 of that extent"
    )
