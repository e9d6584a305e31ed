"""What it costs to place several facilities, and how good the plan is."""

import numpy as np

import gwfast

from .instances import Floats

SEEDS = 20


def towns(n: int, seed: int = 0) -> tuple[Floats, Floats]:
    """Return points in clumps of many sizes, and weights."""
    rng = np.random.default_rng(seed)
    centres, spreads = rng.uniform(0, 100, (40, 2)), rng.uniform(0.5, 6, (40, 1))
    clumps = rng.choice(40, n, p=rng.dirichlet(np.ones(40)))
    return centres[clumps] + spreads[clumps] * rng.normal(size=(n, 2)), rng.uniform(1, 5, n)


class Locate:
    """The search ends once its scouts agree, so a weaker one shows as more work.

    Any change of rounding sends it another way, so the work is a mean over many small searches.
    """

    params = ("median", "means", "capacity")
    param_names = ("case",)
    number, repeat, warmup_time = 1, 1, 0

    def setup(self, case: str) -> None:
        if not hasattr(gwfast, "locate"):
            raise NotImplementedError

    def locate(self, case: str, n: int, k: int, seed: int = 0) -> "gwfast.Placement":
        points, weights = towns(n)
        loss = "squared" if case == "means" else "absolute"
        capacity = 1.1 * weights.sum() / k if case == "capacity" else None
        plan = gwfast.locate(
            points, k, weights=weights, loss=loss, capacity=capacity, rng=seed, workers=1
        )
        if not plan.success:
            raise RuntimeError(f"not placed: {plan.message}")
        return plan

    def time_locate(self, case: str) -> None:
        self.locate(case, 200, 8)

    def track_objective(self, case: str) -> float:
        return self.locate(case, 500, 30).fun

    def track_work(self, case: str) -> float:
        from gwfast._several.search import work_spent

        total = 0.0
        for seed in range(SEEDS):
            self.locate(case, 30, 3, seed)
            total += work_spent.get()
        return total / SEEDS

    track_objective.unit = "F"  # type: ignore[attr-defined]
    track_work.unit = "work"  # type: ignore[attr-defined]
    # With capacities, even the mean varies by more than the gate allows.
    track_work.params = ("median", "means")  # type: ignore[attr-defined]
