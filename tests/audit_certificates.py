"""Checks certificates against a multistart: python tests/audit_certificates.py 10000"""

import sys
from collections import Counter

import numpy as np

import gwfast
import oracle


def outcome_of(result):
    if result.certified:
        return "certified"
    if "several starts" in result.message:
        return "above three dimensions"
    return "out of boxes" if "budget" in result.message else "out of precision"


def audit(seeds):
    tally = Counter()
    for seed in seeds:
        case = oracle.random_case(seed, dimensions=(1, 2, 2, 2, 2, 3, 3, 3, 5))
        result = gwfast.solve(**case)
        rival = oracle.multistart(case, np.random.default_rng(seed))
        found = oracle.log_objective(result.x, **case, slack=oracle.position_slack(case, 1e-13))
        bound = np.log(result.lower_bound) if result.lower_bound > 0 else -np.inf
        false = bound > rival or (result.certified and found > rival + 1e-6)
        if false:
            print(f"seed {seed}: ln F = {found}, ln bound = {bound}, but {rival} is reached")
        tally["false"] += bool(false)
        tally[outcome_of(result)] += 1
    return tally


if __name__ == "__main__":
    outcome = audit(range(*map(int, sys.argv[1:])))
    print(dict(outcome))
    sys.exit(outcome["false"] > 0)
