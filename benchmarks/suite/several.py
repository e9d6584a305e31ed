"""What it costs to place several facilities, and how good the plan is."""

from typing import Any

import numpy as np

import gwfast

from .instances import Floats


def towns(n: int, seed: int = 0) -> tuple[Floats, Floats]:
    """Return points in clumps of many sizes, and weights."""
    rng = np.random.default_rng(seed)
    centres, spreads = rng.uniform(0, 100, (40, 2)), rng.uniform(0.5, 6, (40, 1))
    clumps = rng.choice(40, n, p=rng.dirichlet(np.ones(40)))
    return centres[clumps] + spreads[clumps] * rng.normal(size=(n, 2)), rng.uniform(1, 5, n)


class Locate:
    """The search ends early once its scouts agree, so a weaker one shows as more work."""

    params = ("median", "means", "capacity", "summary")
    param_names = ("case",)
    number, repeat, warmup_time = 1, 1, 0

    def setup(self, case: str) -> None:
        if not hasattr(gwfast, "locate"):
            raise NotImplementedError
        self.points, weights = towns(50_000 if case == "summary" else 300)
        self.keywords: dict[str, Any] = {"weights": weights, "workers": 1}
        if case == "means":
            self.keywords["loss"] = "squared"
        if case == "capacity":
            self.keywords["capacity"] = 0.13 * weights.sum()

    def locate(self, seed: int = 0) -> "gwfast.Placement":
        plan = gwfast.locate(self.points, 8, rng=seed, **self.keywords)
        if not plan.success:
            raise RuntimeError(f"not placed: {plan.message}")
        return plan

    def time_locate(self, case: str) -> None:
        self.locate()

    def track_objective(self, case: str) -> float:
        return self.locate().fun

    def track_work(self, case: str) -> float:
        from gwfast._several.search import work_spent

        self.locate()
        return work_spent.get()

    track_objective.unit = "F"  # type: ignore[attr-defined]
    track_work.unit = "work"  # type: ignore[attr-defined]
