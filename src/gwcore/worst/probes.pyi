from collections.abc import Sequence

from gwcore.binding import Packed

def look_at_box(
    packed: Packed,
    face: int,
    low: Sequence[float],
    high: Sequence[float],
    level: float | None = None,
) -> tuple[list[float], float, float | None]: ...
