"""The axes that every picture draws on, and the line styles that tell methods apart."""

from typing import TYPE_CHECKING, Any, cast

from gwfast._extras import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DASHES = ("-", "--", "-.", ":")


def open_axes(ax: "Axes | None") -> "Axes":
    """Return `ax`, or the axes of a new figure."""
    if ax is None:
        ax = require("matplotlib.pyplot", "plot").subplots(layout="compressed")[1]
    elif not isinstance(ax, require("matplotlib.axes", "plot").Axes):
        raise TypeError(f"ax must be matplotlib Axes, not {type(ax).__name__}")
    return cast("Axes", ax)


def line_style(index: int) -> dict[str, Any]:
    """Vary the dashes with the colour, since the curves of similar methods coincide."""
    return {"color": f"C{index}", "linestyle": _DASHES[index % len(_DASHES)], "linewidth": 1.7}
