"""Pickles at work: a real Dask cluster of several processes on loopback."""

import os
import runpy
from pathlib import Path

import numpy as np
from distributed import Client, LocalCluster

import gwfast

locate = runpy.run_path(Path(__file__).parents[1] / "examples/with_dask.py")["locate"]


def test_a_cluster_gives_the_single_process_answer():
    rng = np.random.default_rng(0)
    anchors, ranges = rng.uniform(0, 20, (5, 2)), rng.uniform(5, 15, (200, 5))
    problem = gwfast.Problem(anchors, ranges[0])
    cluster = LocalCluster(n_workers=2, host="127.0.0.1", dashboard_address=None, processes=True)
    with cluster, Client(cluster) as client:
        assert len(set(client.run(os.getpid).values()) - {os.getpid()}) == 2
        parts = locate(client, anchors, ranges)
        assert client.submit(gwfast.Problem.solve, problem).result() == problem.solve()
    whole = gwfast.solve_batch(anchors, ranges, loss="squared")
    assert [result for part in parts for result in part] == list(whole)
