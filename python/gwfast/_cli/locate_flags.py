"""The flags of `gwfast locate`, beside those for reading and for the model."""

import argparse
from pathlib import Path


def add_locating(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("facilities").add_argument
    add("-k", type=_counts, required=True, help="how many to place, or a range such as 1:12")
    add("--fixed", metavar="FILE", help="the places of facilities that exist already")
    add(
        "--capacity",
        type=_capacities,
        metavar="C[,C...]",
        help="the most weight at a facility: one number, or one each with the fixed first",
    )
    add("--max-distance", type=float, metavar="D", help="the farthest from a point to its facility")
    add(
        "--assign",
        type=str.lower,
        choices=("best", "nearest"),
        help="with radii: to the facility of least penalty (default), or to the nearest",
    )
    add = parser.add_argument_group("searching").add_argument
    add("--time-limit", type=float, metavar="SECONDS", help="end the search for each k early")
    add("--seed", type=int, dest="rng", metavar="N", help="another seed gives another try")
    add("--workers", type=int, metavar="N", help="the number of threads; -1 for all cores")
    add = parser.add_argument_group("output", "A table is .csv, .json or .geojson.").add_argument
    add("--json", action="store_true", help="print JSON instead of text")
    add("-o", "--output", type=Path, metavar="FILE", help="write the facilities, or the cost by k")
    add(
        "--assignments",
        type=Path,
        metavar="FILE",
        help="write the input's rows, each with its facility and distance",
    )
    add("--plot", type=Path, metavar="FILE", help="draw the map, or the cost by k: .png .svg .pdf")


def _counts(text: str) -> int | range:
    try:
        ends = [int(part) for part in text.split(":")]
    except ValueError:
        ends = []
    if len(ends) not in (1, 2):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number, or a range such as 1:12")
    if ends[0] > ends[-1]:
        raise argparse.ArgumentTypeError(f"{text!r} is crossed: write the low end first")
    return ends[0] if len(ends) == 1 else range(ends[0], ends[1] + 1)


def _capacities(text: str) -> float | list[float]:
    parts = text.split(",")
    if any(len(part) == 3 and part.startswith("0") and part.isdecimal() for part in parts[1:]):
        raise argparse.ArgumentTypeError(f"commas part the facilities: write {''.join(parts)}")
    try:
        return float(text) if len(parts) == 1 else [float(part) for part in parts]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number, or a list of them") from None
