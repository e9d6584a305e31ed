"""Threads, forks and interrupts."""

import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import gwfast
from gwfast._arguments import count_workers

LARGE = gwfast.datasets.random_instance(300_001, 0)


@pytest.mark.parametrize(
    "options", [{}, {"a": 40.0}, {"loss": "absolute", "p": 1.7, "method": "newton"}]
)
def test_results_are_bit_identical_for_any_workers(options):
    results = [gwfast.solve(*LARGE, **options, workers=count) for count in (1, 2, 3, 7, -1, None)]
    assert results[0].success
    assert all(result == results[0] for result in results)


@pytest.mark.parametrize("d", [1, 2, 3])
@pytest.mark.parametrize("layout", ["rows", "columns", "strided", "scalars", "idle", "offset"])
def test_arrays_read_in_place_give_the_result_of_a_copy(d, layout):
    table = np.random.default_rng(d).uniform(1, 9, (2 * 40_003, 5))
    points, radii, weights = table[::-2, :d], table[::2, 3], table[1::2, 4]
    if layout != "strided":
        points, radii, weights = points.copy(), radii.copy(), weights.copy()
    if layout == "columns":
        points = np.asfortranarray(points)
    elif layout == "scalars":
        radii, weights = 0.5, 2.0
    elif layout == "idle":
        weights[::7] = 0
    elif layout == "offset":
        points += 1e7
    given = points.copy()
    for loss in ("linex", "absolute"):
        result = gwfast.solve(points, radii, weights, loss=loss, method="newton")
        assert result.success
        assert result == gwfast.Problem(points, radii, weights, loss=loss).solve(method="newton")
    assert np.array_equal(points, given)


def test_batches_are_bit_identical_for_any_workers():
    rng = np.random.default_rng(0)
    for shape in ((700, 9, 2), (2, 150_000, 2)):
        points = rng.normal(size=shape)
        one, five = (gwfast.solve_batch(points, 0.3, workers=count) for count in (1, 5))
        assert list(one) == list(five)


def test_default_workers_respect_affinity_and_omp(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: {0, 2, 5}, raising=False)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    assert (count_workers(None, 10**7), count_workers(None, 1000)) == (3, 1)
    for setting, expected in (("2", 2), ("1,4", 1), ("64", 3), ("many", 3)):
        monkeypatch.setenv("OMP_NUM_THREADS", setting)
        assert (count_workers(None, 10**7), count_workers(-1, 10**7)) == (expected, 3)


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="only Linux places threads")
def test_starting_threads_leaves_the_callers_affinity_alone():
    before = os.sched_getaffinity(0)
    for _ in range(10):
        gwfast.solve(*LARGE, workers=7)
    assert os.sched_getaffinity(0) == before


def test_one_problem_serves_several_python_threads():
    problem = gwfast.Problem(*LARGE)
    starts = [[x, 60 - x] for x in range(0, 60, 5)]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda x0: problem.solve(x0=x0, workers=2), starts))
    assert together == [problem.solve(x0=x0, workers=1) for x0 in starts]


def test_threads_work_after_a_fork(run_python):
    shown = run_python("""
import os, gwfast
problem = gwfast.Problem(*gwfast.datasets.random_instance(300_000, 0))
before = problem.solve(workers=2)
child = os.fork()
if child == 0:
    os._exit(7 if problem.solve(workers=2) == before else 1)
print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
""")
    assert shown == "7\n"


ENDLESS = {
    "search": "gwfast.solve([[0, 0, 0]] * 999, np.arange(999), gap=0, max_boxes=10**9)",
    "ica": "gwfast.solve(rng.random((10**6, 2)), method='ica', workers=2)",
    "batch": "gwfast.solve_batch(np.zeros((9999, 3)), rng.random((3, 9999)), gap=0, "
    "max_boxes=10**9, workers=2)",
    "dimensions": "gwfast.solve(rng.random((3000, 1500)), 20, method='newton')",
    "values": "gwfast.Problem(rng.random((10**5, 2))).value(rng.random((10**6, 2)))",
}


@pytest.mark.parametrize("work", ENDLESS)
def test_ctrl_c_interrupts_within_a_second_of_work(work, run_python):
    # CPU time, unlike the clock, does not depend on what else the machine is doing.
    shown = run_python(f"""
import os, signal, threading, time
import numpy as np, gwfast
rng = np.random.default_rng(0)
signal.signal(signal.SIGINT, signal.default_int_handler)
def interrupt():
    global sent
    sent = time.process_time()
    os.kill(os.getpid(), signal.SIGINT)
threading.Timer(0.5, interrupt).start()
try:
    {ENDLESS[work]}
except KeyboardInterrupt:
    print(time.process_time() - sent)
""")
    assert float(shown) < 1
