"""The commands and their flags."""

import argparse
import re
from collections.abc import Sequence
from pathlib import Path

from .. import __version__
from .._files.units import METRES
from .._names import CRITERIA, LOSSES, METHODS
from .locate_flags import add_locating

_EPILOG = "Exit codes: 0 solved, 1 not converged, 2 bad input."
_SIGNED_FLAGS = (
    "-a",
    "-b",
    "-p",
    "--radius",
    "--bounds",
    "--x0",
    "--offset",
    "--height",
    "--scale",
    "--sigma",
    "--tol",
    "--gap",
)
_ONLY_IN_SOME_COMMANDS = (
    "group_by",
    "anchors",
    "ranges",
    "range_unit",
    "heights",
    "height",
    "sigma",
)


def parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="gwfast",
        description="Find the point whose distances to given points best match their radii.",
        epilog=_EPILOG,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"gwfast {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, summary in (
        ("solve", "find the best point for a file"),
        ("compare", "run every method on a file, and tabulate their answers and costs"),
    ):
        # Abbreviations would stop working whenever a flag is added.
        command = commands.add_parser(
            name,
            help=summary,
            description=summary.capitalize() + ".",
            usage=f"gwfast {name} FILE [options]",
            epilog=_EPILOG,
            allow_abbrev=False,
        )
        add_reading(command, groups=name == "solve")
        add_model(command)
        _add_positioning(command, logs=name == "solve")
        _add_solving(command, several=name == "compare")
        _add_output(
            command, picture="the landscape or the track" if name == "solve" else "convergence"
        )
    command = commands.add_parser(
        "locate",
        help="place several facilities",
        description="Place k facilities, and give each point to one of them.",
        usage="gwfast locate FILE -k K [options]",
        epilog="Exit codes: 0 placed, 1 no plan keeps the limits, 2 bad input.",
        allow_abbrev=False,
    )
    add_reading(command)
    add_model(command, loss="absolute")
    add_locating(command)
    return parser.parse_args(_attach_negative_values(argv))


def _attach_negative_values(argv: Sequence[str]) -> list[str]:
    """argparse takes -1e-3 and -5,2 for flags, unless an equals sign joins them to theirs."""
    joined: list[str] = []
    for word in argv:
        if joined and joined[-1] in _SIGNED_FLAGS and re.match(r"-([\d.]|inf)", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def add_reading(parser: argparse.ArgumentParser, groups: bool = False) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        help="a text table, workbook, Parquet, JSON, TSPLIB or GIS file; - for standard input",
    )
    section = parser.add_argument_group(
        "reading", "All of this is detected. A COLUMN is a name, or a position such as col3."
    )
    add = section.add_argument
    add("--coords", metavar="COLUMNS", help="the coordinates, such as x,y or 2,3")
    add("--lat", metavar="COLUMN", help="the latitudes, whatever the column's name")
    add("--lon", metavar="COLUMN", help="the longitudes")
    add("--weight", metavar="COLUMN", help="the weights, or 'none' for equal weights")
    add("--radius", metavar="COLUMN", help="the radii, one number for every point, or 'none'")
    if groups:
        add("--group-by", metavar="COLUMN", help="solve one problem for each label in this column")
    parser.set_defaults(**dict.fromkeys(_ONLY_IN_SOME_COMMANDS), track=False)
    add(
        "--allow-missing",
        action="store_true",
        help="leave out the rows that have no coordinates, weight or radius",
    )
    space = section.add_mutually_exclusive_group().add_argument
    space("--geographic", action="store_const", const=True, help="the coordinates are degrees")
    space(
        "--planar",
        action="store_const",
        const=False,
        dest="geographic",
        help="the coordinates are lengths, whatever their names",
    )
    add(
        "--unit",
        type=str.lower,
        choices=METRES,
        metavar="UNIT",
        help="the unit of lengths and of 1/a; on the globe m, km (default), mi or nmi",
    )
    add("--decimal", choices=("point", "comma"), help="the decimal mark")
    add("--encoding", metavar="NAME", help="the text's encoding, such as cp1251")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--layer", metavar="NAME", help="the layer of a GIS file, or the table in a JSON file")
    add("--skip-rows", type=int, default=0, metavar="N", help="pass over this many lines on top")


def add_model(parser: argparse.ArgumentParser, loss: str = "linex") -> None:
    parser.set_defaults(default_loss=loss)
    add = parser.add_argument_group("model").add_argument
    add("--loss", type=str.lower, choices=LOSSES, help=f"default: {loss}")
    add("-a", type=float, help="linex: above 0 punishes too far, below 0 too near (default: 1)")
    add("-b", type=float, help="linex: the scale of F (default: 1)")
    add("--scale", type=float, metavar="S", help="huber, cauchy, hamming: the ordinary miss")
    add("--criterion", type=str.lower, choices=CRITERIA, help="of the penalties (default: sum)")
    add(
        "--offset",
        type=_fitted,
        metavar="C",
        help="a length added to every radius: a number, 'free' to fit it, or LOW:HIGH",
    )
    add("-p", type=float, help="the norm, from 1 to inf (default: 2)")
    add(
        "--bounds",
        type=_bounds,
        metavar="LOW:HIGH,...",
        help="a range for each coordinate, or one for all; an end may be left out, and one number "
        "fixes it",
    )


def _add_positioning(parser: argparse.ArgumentParser, logs: bool) -> None:
    add = parser.add_argument_group("positioning").add_argument
    add("--sigma", type=_noise, metavar="S", help="the noise of a range, or 'auto': gives ellipses")
    add(
        "--height",
        type=_fitted,
        metavar="H",
        help="on the globe, for slant ranges: the target's height in metres, 'free' or LOW:HIGH",
    )
    add("--heights", metavar="COLUMN", help="the points' heights, or 'none' to ignore them")
    if logs:
        add("--track", action="store_true", help="the groups are fixes of one moving target")
        add("--anchors", metavar="FILE", help="the anchors' places; FILE is then a log of ranges")
        add("--ranges", metavar="COLUMNS", help="the log's ranges: one column, or one an anchor")
        add("--range-unit", type=str.lower, choices=METRES, metavar="UNIT", help="such as mm")


def _add_solving(parser: argparse.ArgumentParser, several: bool) -> None:
    add = parser.add_argument_group("solving").add_argument
    names = ", ".join(METHODS)
    if several:
        add("--methods", type=_methods, metavar="NAME,...", help=f"some of {names} (default: all)")
    else:
        add("--method", type=_method, default="auto", metavar="NAME", help=f"one of {names}")
    add("--x0", type=_point, metavar="X,Y", help="where to start; one number serves all")
    add("--tol", type=float, help="the local methods' relative tolerance")
    add("--maxiter", type=int, metavar="N", help="the limit on iterations")
    add("--gap", type=float, help="the relative gap that auto must prove")
    add("--max-boxes", type=int, metavar="N", help="the limit on auto's search")
    add("--seed", type=int, dest="rng", metavar="N", help="the seed for ica and for random starts")
    add("--workers", type=int, metavar="N", help="the number of threads; -1 for all cores")


def _add_output(parser: argparse.ArgumentParser, picture: str) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print JSON instead of text")
    add("-o", "--output", type=Path, metavar="FILE", help="write a .csv, .json or .geojson file")
    add("--plot", type=Path, metavar="FILE", help=f"draw {picture} in a .png, .svg or .pdf file")


def _method(text: str) -> str:
    name = text.strip().lower()
    if name not in METHODS:
        raise argparse.ArgumentTypeError(f"{text!r} is not one of {', '.join(METHODS)}")
    return name


def _methods(text: str) -> list[str]:
    return list(dict.fromkeys(map(_method, text.split(","))))


def _point(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a point such as 2,3.5") from None


def _ends(text: str) -> tuple[float | None, float | None]:
    if ":" not in text:
        return float(text), float(text)
    low, high = (float(end) if end.strip() else None for end in text.split(":"))
    return low, high


def _bounds(text: str) -> list[tuple[float | None, float | None]]:
    try:
        return [*map(_ends, text.split(","))]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a range for each coordinate, such as 0:10,-5:5"
        ) from None


def _fitted(text: str) -> object:
    try:
        return "free" if text.lower() == "free" else _ends(text) if ":" in text else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number, free or LOW:HIGH") from None


def _noise(text: str) -> object:
    try:
        return "auto" if text.lower() == "auto" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number or auto") from None
