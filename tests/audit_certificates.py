"""Checks certificates, bounds and ties against an independent global search.

python tests/audit_certificates.py 20000          small instances, seeds 0 to 19,999
python tests/audit_certificates.py --large 300    large ones; two numbers give a range of seeds
"""

import argparse
import sys
import time
from collections import Counter

import numpy as np

import gwfast
import oracle
from audit_cases import large_case, small_case
from audit_search import Landscape

GAP = 1e-6
FAULTS = ("false", "wrong value", "tie missed", "false tie")
UNREMARKABLE = ("certified", "above three dimensions")


def levels(case, places, share):
    """Return ln F in long doubles, with each miss shrunk by `share` of the extent, or grown."""
    slack = np.sign(share) * oracle.position_slack(case, abs(share))
    return oracle.log_objective(np.asarray(places, np.longdouble), **case, slack=slack)


def is_parted(case, x, other):
    """Return whether F clearly rises on the way between two ties."""
    shares = np.array([[0.03], [0.2], [0.382], [0.5], [0.793], [0.97]])
    top = levels(case, [x, other], 0).max()
    return levels(case, x + shares * (other - x), 1e-8).max() > top + 2 * GAP


def says_optima_fill(result):
    return any(word in result.message for word in ("curve", "surface", "not unique"))


def faults(case, result, rivals):
    """Yield each kind of fault that the rivals show, with its evidence."""
    reached = levels(case, rivals, 0)
    lowest, place = reached.min(), rivals[reached.argmin()].tolist()
    claimed, *listed = levels(case, [result.x, *result.alternatives], 1e-13)
    if result.lower_bound > 0 and np.log(np.longdouble(result.lower_bound)) > lowest:
        yield "false", f"the bound is {result.lower_bound!r}, but ln F = {lowest} at {place}"
    elif result.certified and claimed > lowest + GAP:
        yield "false", f"certified ln F = {claimed}, but it is {lowest} at {place}"
    highest = levels(case, result.x, -1e-13)
    if not claimed - 1e-9 <= result.log_fun <= highest + 1e-9:
        yield "wrong value", f"ln F is given as {result.log_fun}, but is {claimed} to {highest}"
    if not result.certified:
        return
    if listed and levels(case, result.alternatives, 1e-9).max() > result.log_fun + 2 * GAP:
        yield "false tie", f"ln F = {result.log_fun}, but {max(listed)} at an alternative"
    if says_optima_fill(result) or "may be more" in result.message:
        return
    known = np.vstack([result.x, result.alternatives])
    extent = oracle.extent(case) or 1.0
    distances = np.abs(rivals[:, None] - known).max(axis=2).min(axis=1) / extent
    for rival, distance in zip(rivals, distances, strict=True):
        # Close by, a place that is a little higher may only lie further along a curved valley.
        allowed = GAP / 2 if distance > 0.05 else 1e-9
        if (
            distance > 1e-3
            and levels(case, rival, 1e-14) <= claimed + allowed
            and all(is_parted(case, rival, x) for x in known)
        ):
            yield "tie missed", f"{rival.tolist()} is not among the {len(known)} minima listed"
            return


def outcome_of(result):
    if result.certified:
        return "certified"
    if "several starts" in result.message:
        return "above three dimensions"
    return "unproved, optima not isolated" if says_optima_fill(result) else "proof lost"


def audit(seeds, draw=small_case, **options):
    """Return the tally, and print the seed of every fault and every lost proof."""
    tally = Counter()
    for seed in seeds:
        case = draw(seed)
        result = gwfast.solve(**case, **options, workers=1)
        rivals = Landscape(case, np.random.default_rng(seed)).minima(result.x)
        for kind, evidence in [(outcome_of(result), result.message), *faults(case, result, rivals)]:
            tally[kind] += 1
            if kind not in UNREMARKABLE:
                shape = f"{case['points'].shape}, {case['loss']}, p = {case['p']:g}"
                print(f"{draw.__name__}({seed}) {shape}: {kind}: {evidence}", flush=True)
        tally["with ties"] += len(result.alternatives) > 0
    return tally


def main():
    formatter = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=formatter)
    parser.add_argument("seeds", type=int, nargs="+", help="a count, or the arguments of range")
    parser.add_argument("--large", action="store_true", help="2,000 to 200,000 points")
    parser.add_argument("--max-boxes", type=int, help="a smaller budget makes a lost proof cheap")
    given = parser.parse_args()
    draw = large_case if given.large else small_case
    tally = audit(range(*given.seeds), draw, max_boxes=given.max_boxes)
    print({**dict.fromkeys(FAULTS, 0), **tally}, f"in {time.process_time():.0f} s of CPU")
    return any(tally[kind] for kind in FAULTS)


if __name__ == "__main__":
    sys.exit(main())
