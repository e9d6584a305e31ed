"""Spread solve_batch over a Dask cluster."""

from functools import partial

import numpy as np
from distributed import Client, LocalCluster

import gwfast


def locate(
    client: Client, anchors: np.ndarray, ranges: np.ndarray, parts: int = 8
) -> list[gwfast.BatchResult]:
    """Return one BatchResult for each part of the rows of `ranges`, in order."""
    # Dask already fills the cores, so each task keeps to one thread.
    solve = partial(gwfast.solve_batch, anchors, loss="squared", workers=1)
    return client.gather(client.map(solve, np.array_split(ranges, parts)))


if __name__ == "__main__":
    anchors = np.array([[0.0, 0], [20, 0], [20, 40], [0, 40]])
    places = np.random.default_rng(0).uniform(0, 20, (10_000, 2))
    ranges = np.linalg.norm(places[:, None] - anchors, axis=2)
    cluster = LocalCluster(n_workers=2, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster) as client:
        found = np.concatenate([batch.x for batch in locate(client, anchors, ranges)])
    print(f"{len(found)} fixes, with a largest error of {np.abs(found - places).max():.0e}")
