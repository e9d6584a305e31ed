"""Checks the proofs for a free offset and for Cauchy's loss against an independent search.

python tests/audit_positioning.py 2000            a free offset, seeds 0 to 1,999
python tests/audit_positioning.py --cauchy 2000   Cauchy's loss with no offset
"""

import argparse
import sys
from collections import Counter

import numpy as np

import gwfast
import offset_oracle as oracle


def judge(case, result, rng):
    """Return the kind of result, and the evidence."""
    places, values = oracle.search(case, rng)
    least, evidence = (
        values.min(),
        f"F = {result.fun}, but {values.min()} at {places[values.argmin()]}",
    )
    own = oracle.total(oracle.misses_at(result.x, case), np.array(result.offset), case)
    noise = 1e-12 * (1 + np.abs(result.x).max())
    if not np.isclose(own, result.fun, rtol=1e-6, atol=noise):
        return "false", f"F = {result.fun}, but x and the offset give {own}"
    if result.lower_bound > least + noise or (
        result.certified and result.fun > least * 1.000001 + noise
    ):
        return "false", evidence
    if "infinity" in result.message:
        share = 2e-3 if case["p"] == 2 else 0.06
        return "false" if result.success or result.fun > least * (
            1 + share
        ) else "at infinity", evidence
    return "certified" if result.certified else "proof lost", result.message


def audit(seeds, max_boxes=None, **kind):
    """Return the tally, and print the seed of every fault and every lost proof."""
    tally = Counter()
    for seed in seeds:
        case = oracle.random_case(seed, **kind)
        result = gwfast.solve(**case, max_boxes=max_boxes, workers=1)
        verdict, evidence = judge(case, result, np.random.default_rng(seed))
        tally[verdict] += 1
        if verdict in ("false", "proof lost"):
            shape = f"{case['points'].shape}, {case['loss']}, p = {case['p']:g}, {case['offset']}"
            print(f"seed {seed} {shape}: {verdict}: {evidence}", flush=True)
    return tally


def main():
    formatter = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=formatter)
    parser.add_argument("seeds", type=int, nargs="+", help="a count, or the arguments of range")
    parser.add_argument("--cauchy", action="store_true", help="Cauchy's loss with no offset")
    parser.add_argument("--max-boxes", type=int, help="a smaller budget makes a lost proof cheap")
    given = parser.parse_args()
    kind = {"loss": "cauchy", "offset": 0} if given.cauchy else {}
    tally = audit(range(*given.seeds), given.max_boxes, **kind)
    print({"false": 0, **tally})
    return tally["false"] > 0


if __name__ == "__main__":
    sys.exit(main())
