"""The audit must notice what it is there to notice."""

from dataclasses import replace

import numpy as np
import pytest

import gwfast
import oracle
from audit_cases import LOSSES, large_case
from audit_certificates import FAULTS, audit, faults
from audit_search import Landscape, level


def kinds_of_fault(case, result):
    rivals = Landscape(case, np.random.default_rng(0)).minima(result.x)
    return [kind for kind, _ in faults(case, result, rivals)]


def mirrored_case(n, lift):
    """Two basins, either side of a line of anchors, which `lift` bends."""
    anchors = np.column_stack([np.linspace(0, 9, n), np.zeros(n)])
    ranges = oracle.distances([3, 4], anchors, 2) + 0.1 * np.sin(np.arange(n))
    anchors[0, 1] = lift
    case = {"points": anchors, "radii": ranges, "weights": np.ones(n)}
    return case | {"loss": "squared", "a": 1.0, "p": 2.0}


@pytest.mark.parametrize("n", [5, 3000])
def test_a_certificate_for_the_second_best_basin_is_caught(n):
    case = mirrored_case(n, 0.1)
    best = gwfast.solve(**case)
    second = gwfast.solve(**case, method="newton", x0=best.x * [1, -1])
    assert kinds_of_fault(case, best) == []
    assert "false" in kinds_of_fault(case, replace(second, certified=True))
    assert kinds_of_fault(case, replace(best, lower_bound=best.fun * (1 + 1e-7))) == ["false"]


def test_a_missing_tie_a_false_one_and_a_wrong_value_are_caught():
    case = mirrored_case(5, 0)
    result = gwfast.solve(**case)
    assert kinds_of_fault(case, result) == []
    assert kinds_of_fault(case, replace(result, alternatives=np.empty((0, 2)))) == ["tie missed"]
    assert kinds_of_fault(case, replace(result, log_fun=result.log_fun - 1e-8)) == ["wrong value"]
    assert "false tie" in kinds_of_fault(case, replace(result, alternatives=[result.x + 1]))


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("p", [1, 1.5, 2, np.inf])
def test_the_compiled_objective_is_the_oracles(loss, p):
    case = mirrored_case(7, 1) | {"loss": loss, "p": float(p), "a": -0.7}
    case |= {"scale": 0.8} if loss in ("huber", "cauchy") else {}
    landscape, places = Landscape(case, None), np.random.default_rng(0).uniform(-5, 9, (9, 2))
    found = [level(x, landscape.table, landscape.model) for x in places]
    assert np.ptp(found - oracle.log_objective(places, **case)) < 1e-12


def test_large_instances_get_no_false_certificate():
    tally = audit(range(6), lambda seed: large_case(seed, most=6000))
    assert not any(tally[kind] for kind in FAULTS)
    assert tally["certified"] >= 5
