"""The keywords, as help(), inspect and the manual show them."""

import inspect
import pydoc
import re
import typing
from pathlib import Path

import numpy as np
import pytest

import gwfast
from gwfast._keywords import SolveKeywords, declared

MODEL = {"loss": "linex", "a": 1.0, "b": 1.0, "bounds": None, "scale": None, "criterion": "sum"}
MODEL |= {"offset": 0.0, "sigma": None}
SOLVER = {"method": "auto", "x0": None, "tol": None, "maxiter": None, "gap": 1e-6, "rng": None}
SOLVER |= {"workers": None, "wolfe": (1e-4, 0.1), "smoothing": None, "population": 80}
SOLVER |= {"max_boxes": None, "sigma": None}
GLOBE = {"unit": "km", "heights": None, "height": None}
BATCH = {"groups": None, "nan_policy": "raise", "track": False}
ENTRY_POINTS = {
    gwfast.solve: MODEL | SOLVER | {"p": 2.0, "callback": None},
    gwfast.Problem: MODEL | {"p": 2.0},
    gwfast.Problem.solve: SOLVER | {"callback": None},
    gwfast.solve_batch: MODEL | SOLVER | BATCH | {"p": 2.0},
    gwfast.geo.solve: MODEL | SOLVER | GLOBE | {"callback": None},
    gwfast.geo.solve_batch: MODEL | SOLVER | GLOBE | BATCH,
    gwfast.plot.geo_landscape: MODEL | GLOBE | {"ax": None},
}


@pytest.mark.parametrize("function", ENTRY_POINTS, ids=lambda function: function.__qualname__)
def test_signature_and_help_show_every_keyword(function):
    parameters = inspect.signature(function).parameters.values()
    keywords = {p.name: p.default for p in parameters if p.kind is p.KEYWORD_ONLY}
    assert keywords == ENTRY_POINTS[function]
    assert all(p.kind is not p.VAR_KEYWORD for p in parameters)
    shown = pydoc.render_doc(function, renderer=pydoc.plaintext)
    assert [name for name in keywords if not re.search(rf"\b{name}( : |,|\n)", shown)] == []


def test_type_hints_resolve():
    assert typing.get_type_hints(gwfast.solve)["maxiter"] == int | None


def test_the_defaults_shown_are_those_used():
    data = gwfast.datasets.paper30(1)
    for method in ("auto", "bfgs"):
        spelt_out = ENTRY_POINTS[gwfast.solve] | {"method": method}
        assert gwfast.solve(*data, **spelt_out) == gwfast.solve(*data, method=method)


def test_a_keyword_of_another_entry_point_is_refused():
    with pytest.raises(TypeError, match=r"Problem\(\) got an unexpected keyword argument 'tol'"):
        gwfast.Problem([[0, 0]], tol=0.1)
    with pytest.raises(TypeError, match="unexpected keyword argument 'callback'"):
        gwfast.solve_batch([[0, 0]], callback=print)
    with pytest.raises(TypeError, match="geodesics, and have no norm"):
        gwfast.geo.solve([0], [0], p=1)


def test_remembered_checks_never_stand_for_other_values():
    data = gwfast.datasets.paper30(1)
    rate = np.array(0.5)
    first = gwfast.solve(*data, a=rate)
    rate[...] = 0.25
    assert gwfast.solve(*data, a=rate) == gwfast.solve(*data, a=0.25) != first
    runs = {gwfast.solve(*data, method="ica", maxiter=1).fun for _ in range(2)}
    assert len(runs) == 2
    squared, absolute = (gwfast.Problem(*data, loss=loss) for loss in ("squared", "absolute"))
    assert squared.solve(gap=0.1).fun != absolute.solve(gap=0.1).fun


def test_repeated_keywords_do_not_spare_the_data_its_checks():
    points, radii, _ = gwfast.datasets.paper30(1)
    start = np.array([2.0, 3])
    first = gwfast.solve(points, radii, maxiter=2, x0=start)
    assert gwfast.solve(points, radii, maxiter=2, x0=start) == first
    assert gwfast.solve(points, radii, maxiter=2, x0=np.repeat(start, 2)[::2]) == first
    assert gwfast.solve(points, radii, maxiter=2) != first
    bad = {
        "radii must be one number or": {"radii": radii[1:]},
        "radii must be finite": {"radii": radii * np.nan},
        "weights are all zero": {"weights": 0.0},
        "points is empty": {"points": points[:, :0]},
        "x0 must be finite": {"x0": start * np.inf},
        "x0 must have shape": {"x0": radii},
    }
    for message, change in bad.items():
        with pytest.raises(ValueError, match=message):
            gwfast.solve(**{"points": points, "maxiter": 2, **change})


def test_the_manual_repeats_each_declaration():
    manual = (Path(__file__).parents[1] / "docs/api.md").read_text(encoding="utf-8")
    for name, (_, keyword) in declared(SolveKeywords).items():
        default = repr(keyword.default).replace("'", '"')
        assert f"| `{name}` | `{default}` | {keyword.meaning} |" in manual.replace("\\|", "|")
