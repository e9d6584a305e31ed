"""Extreme sizes and degenerate data, failed allocations, leaks and side effects."""

import itertools
import os

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import gwfast
import oracle
from gwcore import memory
from gwfast._names import METHODS

seeds, exponents = st.integers(0, 2**32), st.integers(-150, 150)


@settings(max_examples=150)
@given(seed=seeds, length=exponents, weight=exponents)
def test_rescaling_keeps_the_optimum(seed, length, weight):
    case = oracle.random_case(seed, moved=False)
    scale = 10.0**length
    scaled = {
        **case,
        "points": case["points"] * scale,
        "radii": case["radii"] * scale,
        "weights": case["weights"] * 10.0**weight,
        "a": case["a"] / scale,
    }
    plain, result = (gwfast.solve(**arguments, max_boxes=20_000) for arguments in (case, scaled))
    assert result.success
    if plain.certified and result.certified:
        found = oracle.log_objective(result.x / scale, **case, slack=oracle.position_slack(case))
        assert found <= plain.log_fun + 1e-6


@settings(max_examples=400)
@given(seed=seeds, sizes=st.tuples(*[exponents] * 5), method=st.sampled_from(METHODS[:-1]))
@example(74, (0, 1, 8, 63, 0), "bfgs")  # unequal weights shift the minimum of a softened linex
@example(9576, (0, 138, -6, -83, -83), "bfgs")
@example(8998, (-28, 0, -1, 0, 0), "tsbfgs")  # p = 60 must not end as p = ∞
@example(6999, (-133, 0, 130, 1, 1), "auto")
@example(8097, (0, 6, 8, 0, 4), "newton")  # a plateau ends at a kink
@example(5899, (-5, 0, 0, -1, -2), "newton")
@example(154, (-122, 0, 0, 0, 0), "newton")  # neighbours too near to have a direction
@example(40, (-23, 40, -23, 101, -8), "sbfgs")
def test_unrelated_magnitudes_end_honestly(seed, sizes, method):
    length, radius, rate, weight, start = 10.0 ** np.array(sizes)
    case = oracle.random_case(seed, moved=False)
    case.update(points=case["points"] * length, radii=case["radii"] * radius, a=case["a"] * rate)
    case["weights"] = case["weights"] * np.where(np.arange(len(case["radii"])) % 2, weight, 1)
    x0 = np.full(case["points"].shape[1], start)
    steepest = min(1e199, 1e249 * case["weights"].min() / case["weights"].max())
    if case["loss"] == "linex" and abs(case["a"]) * oracle.extent(case) > steepest:
        case["a"] = np.sign(case["a"]) * steepest / oracle.extent(case)
    result = gwfast.solve(**case, method=method, x0=x0, max_boxes=2000)
    assert np.isfinite(result.x).all()
    assert not np.isnan([result.fun, result.log_fun, result.lower_bound, result.gap]).any()
    assert not np.isnan(result.jac).any()
    assert result.lower_bound <= result.fun
    if result.success:
        assert oracle.is_local_minimum(case, result.x)
    if result.certified:
        found = oracle.log_objective(result.x, **case, slack=oracle.position_slack(case))
        assert found <= oracle.multistart(case, np.random.default_rng(0)) + 1e-6


def test_a_light_term_that_dominates_is_summed_or_refused():
    case = {"points": [[0, 0], [1, 0], [0, 3]], "a": 1e100}
    fitting = {**case, "weights": [1, 1, 1e-149]}
    found = gwfast.Problem(**fitting).log_value([0, 0])
    assert found == pytest.approx(oracle.log_objective([0, 0], **fitting))
    with pytest.raises(ValueError, match="beyond the range of doubles"):
        gwfast.Problem(**case, weights=[1, 1, 1e-230])


@pytest.mark.parametrize("method", METHODS[:-1])
@pytest.mark.parametrize("loss", oracle.LOSSES)
@pytest.mark.parametrize("p", [1, 1.5, 2, np.inf])
def test_one_point_duplicates_and_awkward_starts(method, loss, p):
    for copies, radius, x0 in itertools.product((1, 9), (0, 2), (None, [3, 4], [1e140, -1e9])):
        result = gwfast.solve([[3, 4]] * copies, radius, loss=loss, p=p, method=method, x0=x0)
        assert result.success
        assert oracle.distances(result.x, np.array([[3, 4]]), p) == pytest.approx(radius, abs=1e-7)


@pytest.mark.parametrize("p", [1, 1.2, 2, np.inf])
@pytest.mark.parametrize("loss", oracle.LOSSES)
def test_a_start_on_any_data_point(loss, p):
    problem = gwfast.Problem(gwfast.datasets.paper30(1)[0], loss=loss, p=p)
    found = [problem.solve(method="newton", x0=x0) for x0 in gwfast.datasets.paper30(1)[0]]
    assert all(result.success for result in found)
    assert_allclose([result.fun for result in found], problem.solve().fun, rtol=1e-9)


CIRCLE = [[0, 0], [0, 0]], [1, 2]
ALLOCATING = {
    "auto": lambda: gwfast.solve(*CIRCLE, loss="squared"),
    "ica": lambda: gwfast.solve(*CIRCLE, method="ica", rng=0),
    "batch": lambda: list(gwfast.solve_batch([[0, 0], [4, 0]], [[3, 3], [4, 4]], workers=1)),
    "value": lambda: gwfast.Problem(*CIRCLE).value([1, 1]),
    "residuals": lambda: gwfast.Problem(*CIRCLE).residuals([1, 1]).tolist(),
}


@pytest.mark.parametrize("work", ALLOCATING)
def test_each_failed_allocation_raises_memory_error(work):
    expected = ALLOCATING[work]()
    for successes in itertools.count():
        memory.fail_after(successes)
        try:
            found = ALLOCATING[work]()
            break
        except MemoryError:
            continue
        finally:
            memory.fail_after(-1)
    assert successes >= 3
    assert found == expected


@pytest.mark.skipif(not os.path.exists("/proc/self/statm"), reason="reads Linux's /proc")
@pytest.mark.skipif("ASAN_OPTIONS" in os.environ, reason="the sanitizer holds on to freed memory")
def test_a_million_solves_do_not_grow_memory(run_python):
    shown = run_python("""
import numpy as np, gwfast
anchors, ranges = np.array([[0.0, 0], [6, 0], [0, 8]]), np.array([5.0, 5, 5.1])
def work(rounds):
    for _ in range(rounds):
        for _ in range(1000):
            gwfast.solve(anchors, ranges, loss="squared")
        gwfast.solve(anchors[:2], 5, callback=lambda x: None)
        gwfast.solve_batch(anchors[:2], [[4, 4], [5, 5]], loss="squared")
        try:
            gwfast.solve(anchors, np.nan)
        except ValueError:
            pass
    return int(open("/proc/self/statm").read().split()[1])
before = work(20)
print(work(1000) - before)
""")
    assert int(shown) < 100  # pages: under half a byte a solve


def test_importing_changes_no_floating_point_mode_and_loads_no_extra(run_python):
    shown = run_python("""
import sys, gwfast
gwfast.solve([[0, 0], [1, 5], [3, 1]])
tiny, one = sys.float_info.min, 1.0
print(tiny / 4 * 4 == tiny, one + 2**-53 == 1, one + 1.5 * 2**-53 > 1)
print({"scipy", "matplotlib", "pyproj", "pandas", "pyarrow"} & set(sys.modules))
""")
    assert shown == "True True True\nset()\n"
