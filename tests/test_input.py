"""Input as people hold it, and the error for each kind of bad input."""

import copy
from decimal import Decimal

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gwfast

POINTS, RADII, WEIGHTS = gwfast.datasets.paper30(2)


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


def unaligned(array):
    raw = np.empty(array.nbytes + 1, np.uint8)[1:].view(float).reshape(array.shape)
    raw[...] = array
    return raw


FORMS = {
    "list": np.ndarray.tolist,
    "integers": lambda array: array.astype(np.uint8),
    "float32": lambda array: array.astype(np.float32),
    "big-endian": lambda array: array.astype(">f8"),
    "strided": lambda array: np.repeat(array, 3, axis=0)[::3],
    "reversed": lambda array: np.flip(np.flip(array).copy()),
    "fortran": np.asfortranarray,
    "read-only": read_only,
    "unaligned": unaligned,
    "decimals": np.frompyfunc(Decimal, 1, 1),
    "nothing masked": np.ma.array,
}


@pytest.mark.parametrize("form", FORMS)
def test_array_forms_agree_and_are_not_modified(form):
    data = [FORMS[form](array) for array in (POINTS, RADII, WEIGHTS)]
    before = copy.deepcopy(data)
    assert gwfast.solve(*data) == gwfast.solve(POINTS, RADII, WEIGHTS)
    for after, original in zip(data, before, strict=True):
        assert_array_equal(after, original)


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_data_frames(library):
    frames = pytest.importorskip(library)
    columns = {"x": POINTS[:, 0].astype(int), "y": POINTS[:, 1], "r": RADII, "w": WEIGHTS}
    table = frames.DataFrame(columns)
    expected = gwfast.solve(POINTS, RADII, WEIGHTS)
    assert gwfast.solve(table[["x", "y"]], table["r"], table[["w"]]) == expected
    holed = [1, 2, None]
    series = frames.Series(holed, dtype="Int64") if library == "pandas" else frames.Series(holed)
    with pytest.raises(ValueError, match=r"radii.*missing.*row 2"):
        gwfast.solve(POINTS[:3], series)


def changed(array, index, value):
    array = array.astype(type(value) if isinstance(value, complex) else float)
    array[index] = value
    return array


BAD = [
    ({"points": changed(POINTS, (17, 1), np.nan)}, ValueError, "points.*NaN.*row 17, column 1"),
    ({"radii": changed(RADII, 29, -np.inf)}, ValueError, "radii.*-inf at row 29"),
    ({"radii": np.nan}, ValueError, "radii must be finite"),
    ({"radii": changed(RADII, 2, 1e305)}, ValueError, "radii must be at most.*row 2"),
    ({"weights": changed(WEIGHTS, 3, np.inf)}, ValueError, "weights.*inf at row 3"),
    ({"weights": changed(WEIGHTS, 4, np.nan)}, ValueError, "weights.*NaN.*row 4"),
    ({"weights": changed(WEIGHTS, 5, -1)}, ValueError, "weights must not be negative.*row 5"),
    ({"weights": -2}, ValueError, "weights must not be negative"),
    ({"weights": np.zeros(30)}, ValueError, "weights are all zero"),
    ({"weights": 0}, ValueError, "weights are all zero"),
    ({"weights": None}, TypeError, "weights must be numbers"),
    ({"weights": changed(WEIGHTS * 1e10, 0, 1e-299)}, ValueError, "factor 1e300"),
    ({"radii": np.ma.masked_equal(np.arange(30), 6)}, ValueError, "radii has a masked.*row 6"),
    ({"points": list(np.ma.masked_equal(POINTS, 4))}, ValueError, "points has a masked.*row 1"),
    ({"points": changed(POINTS, (8, 0), 1j)}, TypeError, "points.*complex at row 8"),
    ({"points": [[1, 2], [3, "4"]]}, TypeError, "points.*'4' at row 1, column 1"),
    ({"points": [[1, 2], [3, None]]}, ValueError, "points.*missing.*row 1, column 1"),
    ({"points": [[1, 2], [3, 4], [5]]}, ValueError, "points.*row 2 has 1 values"),
    ({"points": []}, ValueError, "points is empty"),
    ({"points": np.empty((3, 0))}, ValueError, "points is empty"),
    ({"points": [1, 2, 3]}, ValueError, r"points must have shape \(n, d\)"),
    ({"radii": np.arange(30).astype("m8[s]")}, TypeError, "radii must hold numbers"),
    ({"radii": [1, 2]}, ValueError, "radii.*30 points"),
    ({"weights": [1]}, ValueError, "weights.*30 points"),
    ({"p": 0.5}, ValueError, "p must be at least 1"),
    ({"p": np.nan}, ValueError, "p must be at least 1"),
    ({"a": 0}, ValueError, "a must be finite and not 0"),
    ({"a": 1e250}, ValueError, r"\|a\| times the extent"),
    ({"a": [1, 2]}, TypeError, "a must be one number"),
    ({"b": 0.0}, ValueError, "b must be finite and above 0"),
    ({"bounds": [(0, 1), (3, 2)]}, ValueError, "bounds are crossed at row 1"),
    ({"bounds": [(0, np.nan), (0, 1)]}, ValueError, "bounds.*row 0"),
    ({"bounds": [(0, 1)]}, ValueError, "bounds must be 2 pairs"),
    ({"bounds": (0, 1, 2)}, ValueError, "bounds must be 2 pairs"),
    ({"bounds": (1, 0)}, ValueError, "bounds are crossed"),
    ({"loss": "tukey"}, ValueError, "unknown loss 'tukey'; choose from linex"),
    ({"los": "squared"}, TypeError, r"solve\(\) got an unexpected keyword argument 'los'"),
    ({"scale": 1}, ValueError, 'loss="linex" has no scale'),
    ({"scale": 0}, ValueError, "scale must be finite and above 0"),
    ({"criterion": "mean"}, ValueError, "unknown criterion 'mean'; choose from sum, max"),
    ({"criterion": "max", "method": "bfgs"}, ValueError, 'needs a gradient.*use method="auto"'),
    ({"criterion": "max", "sigma": 1}, ValueError, "sigma has no meaning"),
    ({"offset": "fit"}, ValueError, 'offset must be a number, "free" or a pair'),
    ({"offset": [1, 2, 3]}, TypeError, 'offset must be a number, "free" or a pair'),
    ({"offset": (2, 1)}, ValueError, "offset is crossed"),
    ({"offset": (0, np.nan)}, ValueError, "offset must be finite"),
    ({"offset": np.inf}, ValueError, "offset must be finite"),
    ({"sigma": 0}, ValueError, "sigma must be finite and above 0"),
    ({"sigma": "guess"}, ValueError, 'sigma must be a length above 0 or "auto"'),
    ({"method": "simplex"}, ValueError, "unknown method 'simplex'"),
    ({"method": None}, TypeError, "method must be a string"),
    ({"x0": [1, 2, 3]}, ValueError, "x0 must have shape"),
    ({"x0": [1, np.inf]}, ValueError, "x0 must be finite"),
    ({"tol": -1}, ValueError, "tol must be"),
    ({"gap": 1.0}, ValueError, "gap must be"),
    ({"maxiter": 2.5}, TypeError, "maxiter must be an integer"),
    ({"maxiter": -1}, ValueError, "maxiter must be at least 0"),
    ({"workers": 0}, ValueError, "workers must be"),
    ({"rng": "seed"}, TypeError, "rng must be"),
    ({"wolfe": (0.5, 0.1)}, ValueError, "wolfe must be"),
    ({"smoothing": 0}, ValueError, "smoothing must be"),
    ({"population": 2}, ValueError, "population must be"),
    ({"max_boxes": 0}, ValueError, "max_boxes must be"),
    ({"callback": 3}, TypeError, "callback must be callable"),
]


@pytest.mark.filterwarnings("ignore:Creating an ndarray from ragged")
@pytest.mark.parametrize(("arguments", "kind", "message"), BAD, ids=[bad[2] for bad in BAD])
def test_bad_input_names_its_cause(arguments, kind, message):
    with pytest.raises(kind, match=message):
        gwfast.solve(**{"points": POINTS, **arguments})


def test_one_pair_of_bounds_and_one_number_as_x0():
    expected = gwfast.solve(POINTS, bounds=[(None, 5)] * 2, x0=[3, 3], method="bfgs")
    assert gwfast.solve(POINTS, bounds=(None, 5), x0=3, method="bfgs") == expected
    assert gwfast.solve_batch(POINTS, bounds=np.array([-np.inf, 5]), x0=3, method="bfgs")[0] == (
        expected
    )


def test_a_bad_value_is_found_wherever_it_is():
    for n in (1, 7, 130, 20_000):
        for row in {0, n // 2, n - 1}:
            for column in range(4):
                table = np.ones((n, 4))
                table[0, 3] = n == 1  # a weightless row must be checked too
                table[row, column] = np.nan
                with pytest.raises(ValueError, match=f"row {row}"):
                    gwfast.solve(table[:, :2], table[:, 2], table[:, 3])


def test_evaluation_checks_x():
    problem = gwfast.Problem(POINTS)
    for evaluate in (problem.value, problem.gradient, problem.residuals):
        with pytest.raises(ValueError, match=r"x must have shape \(2,\)"):
            evaluate([1, 2, 3])
        with pytest.raises(ValueError, match=r"x must be finite.*row 1"):
            evaluate([[1, 2], [np.nan, 0]])


def test_a_problem_keeps_its_own_copy_and_its_weightless_points():
    points = np.array([[1e7, 0], [1e7 + 6, 0], [-1e30, 5]])
    problem = gwfast.Problem(points, [1, 2, 3], [1, 1, 0], loss="squared")
    points[:] = 0
    assert_allclose(problem.residuals([[1e7 + 3, 4]]), [[4, 3, 1e30]])
    assert problem.value([[1e7 + 3, 4], [1e7, 0]]).tolist() == [25, 17]
    assert problem.hull.tolist() == [[1e7 - 1, 1e7 + 8], [-2, 2]]
