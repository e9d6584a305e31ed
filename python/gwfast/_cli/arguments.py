"""The commands and their flags."""

import argparse
import math
import re
from collections.abc import Sequence
from pathlib import Path

from .. import __version__
from .._files.units import METRES
from .._names import LOSSES, METHODS

_EPILOG = "Exit codes: 0 solved, 1 not converged, 2 bad input."
_SIGNED_FLAGS = ("-a", "-b", "-p", "--radius", "--bounds", "--x0", "--tol", "--gap")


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
        _add_reading(command, groups=name == "solve")
        _add_model(command)
        _add_solving(command, several=name == "compare")
        _add_output(command, picture="the landscape" if name == "solve" else "convergence")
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


def _add_reading(parser: argparse.ArgumentParser, groups: bool) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        help="a text table, GeoJSON, TSPLIB, xlsx or Parquet; - for standard input",
    )
    section = parser.add_argument_group(
        "reading", "All of this is detected. A COLUMN is a name, or a position such as col3."
    )
    add = section.add_argument
    add("--coords", metavar="COLUMNS", help="the coordinates, such as x,y or 2,3")
    add("--weight", metavar="COLUMN", help="the weights, or 'none' for equal weights")
    add("--radius", metavar="COLUMN", help="the radii, or one number for every point")
    if groups:
        add("--group-by", metavar="COLUMN", help="solve one problem for each label in this column")
    parser.set_defaults(group_by=None)
    add("--allow-missing", action="store_true", help="leave out the rows that have no radius")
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
        help="the unit of radii and of 1/a; on the globe m, km (default), mi or nmi",
    )
    add("--decimal", choices=("point", "comma"), help="the decimal mark")
    add("--encoding", metavar="NAME", help="the text's encoding, such as cp1251")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")


def _add_model(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("model").add_argument
    add("--loss", type=str.lower, choices=LOSSES, default="linex", help="default: linex")
    add("-a", type=float, help="linex: above 0 punishes too far, below 0 too near (default: 1)")
    add("-b", type=float, help="linex: the scale of F (default: 1)")
    add("-p", type=float, help="the norm, from 1 to inf (default: 2)")
    add(
        "--bounds",
        type=_bounds,
        metavar="LOW:HIGH,...",
        help="a range for each coordinate; an end may be left out, and one number fixes it",
    )


def _add_solving(parser: argparse.ArgumentParser, several: bool) -> None:
    add = parser.add_argument_group("solving").add_argument
    names = ", ".join(METHODS)
    if several:
        add("--methods", type=_methods, metavar="NAME,...", help=f"some of {names} (default: all)")
    else:
        add("--method", type=_method, default="auto", metavar="NAME", help=f"one of {names}")
    add("--x0", type=_point, metavar="X,Y", help="where to start")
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


def _bounds(text: str) -> list[tuple[float, float]]:
    def pair(part: str) -> tuple[float, float]:
        if ":" not in part:
            return float(part), float(part)
        first, second = (end.strip() for end in part.split(":"))
        low, high = float(first or -math.inf), float(second or math.inf)
        if low > high:
            raise argparse.ArgumentTypeError(f"{part!r} is crossed: write the low end first")
        return low, high

    try:
        return [pair(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a range for each coordinate, such as 0:10,-5:5"
        ) from None
