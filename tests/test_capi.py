"""Real downstream modules, built against the installed package."""

import importlib.util
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gwfast
from gwfast._names import CRITERIA, LOSSES, METHODS

HERE = Path(__file__).parent
INCLUDE, FIRST_RELEASE = Path(gwfast.get_include()), HERE / "stored/0.1.0"


def build(source, folder, *flags, include=INCLUDE):
    target = folder / (source.stem + sysconfig.get_config_var("EXT_SUFFIX"))
    includes = [f"-I{sysconfig.get_path('include')}", f"-I{include}"]
    linker = shlex.split(sysconfig.get_config_var("LDSHARED"))
    subprocess.run([*linker, "-fPIC", *flags, *includes, source, "-o", target], check=True)
    spec = importlib.util.spec_from_file_location(source.stem, target)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.fixture(scope="module", params=[INCLUDE, FIRST_RELEASE], ids=["current", "0.1.0"])
def from_c(request, tmp_path_factory):
    source, folder = HERE / "downstream/from_c.c", tmp_path_factory.mktemp("c")
    return build(source, folder, "-Wall", "-Werror", include=request.param)


def cythonize(source, folder, *options, include=INCLUDE):
    generated = folder / f"{source.stem}.c"
    command = [sys.executable, "-m", "cython", "-3", *options, source, "-o", generated]
    subprocess.run(command, check=True)
    return build(generated, folder, include=include)


@pytest.fixture(scope="module")
def from_cython(tmp_path_factory):
    return cythonize(HERE / "downstream/from_cython.pyx", tmp_path_factory.mktemp("cython"))


@pytest.mark.parametrize("api", [[], ["-DPy_LIMITED_API=0x030B0000"]], ids=["full", "limited"])
@pytest.mark.parametrize(("compiler", "language"), [("CC", "c"), ("CXX", "c++")])
def test_the_header_compiles_alone(compiler, language, api):
    command = shlex.split(sysconfig.get_config_var(compiler))
    if not shutil.which(command[0]):
        pytest.skip(f"no compiler for {language}")
    flags = ["-fsyntax-only", "-Wall", "-Wextra", "-Werror", *api, "-x", language, "-"]
    includes = ["-isystem", sysconfig.get_path("include"), f"-I{INCLUDE}"]
    subprocess.run([*command, *includes, *flags], input=b"#include <gwfast.h>\n", check=True)


def test_c_extension_solves_and_evaluates(from_c):
    anchors = np.array([[0, 0], [4, 0], [9, 0]])
    ranges = np.linalg.norm(anchors - [3, 4], axis=1)
    x, mirror, certified, found, value, gradient = from_c.locate(*ranges)
    assert_allclose(sorted([x, mirror], key=lambda point: point[1]), [[3, -4], [3, 4]], atol=1e-8)
    assert (certified, found) == (1, 1)
    offsets = [0, 1] - anchors
    distances = np.linalg.norm(offsets, axis=1)
    assert value == pytest.approx(((distances - ranges) ** 2).sum(), rel=1e-14)
    assert_allclose(gradient, 2 * (1 - ranges / distances) @ offsets, rtol=1e-14)
    with pytest.raises(ValueError, match="not finite"):
        from_c.locate(1, np.nan, 2)


def test_c_functions_check_their_arguments(from_c):
    statuses = from_c.misuse()
    not_arguments = {
        "problem.radii = not_finite": -2,
        "problem.weights = negative": -2,
        "options.x0 = not_finite": -2,
        '(void)"bad x"': -2,
        "problem.radii = huge": -3,
        "problem.weights = huge": -3,
        "options.x0 = huge": -3,
        "problem.weights = zeros": 4,
        "options.maxiter = 0": 1,
    }
    assert len(statuses) in (31, 43)
    assert statuses == dict.fromkeys(statuses, -1) | not_arguments


def test_cython_module(from_cython):
    assert from_cython.api_version() == (2, 2)
    corners = np.array([[0.0, 0], [4, 0], [5, 5], [0, 4]])  # the median is where diagonals cross
    for method in range(len(METHODS)):
        status, x, fun = from_cython.median(corners, method)
        assert status == 0
        assert_allclose(x, [2, 2], atol=1e-6)
        assert fun == pytest.approx(9 * np.sqrt(2))


def test_cython_module_of_the_first_release(tmp_path):
    (tmp_path / "gwfast").mkdir()
    (tmp_path / "gwfast/__init__.pxd").touch()
    shutil.copy(FIRST_RELEASE / "capi.pxd", tmp_path / "gwfast")
    source = tmp_path / "early.pyx"
    source.write_text(
        "from gwfast cimport capi\n"
        "cdef capi.gwfast_options options\n"
        "status = capi.gwfast_init_options(&options, sizeof(options))\n"
        "found = status, options.gap, capi.GWFAST_API_VERSION, capi.gwfast_api_version()\n"
    )
    module = cythonize(source, tmp_path, f"-I{tmp_path}", include=FIRST_RELEASE)
    assert module.found == (0, 1e-6, 1, 2)


MODELS = [
    {"loss": "squared", "sigma": 0.05, "offset": 0.25},
    {"loss": "huber", "scale": 0.2, "sigma": "auto"},
    {"loss": "cauchy", "scale": 0.2, "offset": "free", "sigma": 0.1},
    {"loss": "absolute", "criterion": "max", "offset": (0, 1)},
    {"loss": "hamming", "scale": 0.2},
]


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_the_appended_fields_agree_with_python(from_cython, model):
    anchors = np.array([[0.0, 0], [9, 0], [10, 6], [4, 9], [-1, 5], [5, -2]])
    ranges = np.linalg.norm(anchors - [3, 4], axis=1) + np.array([0, 0.1, 3, 0, -0.1, 0.05])
    expected = gwfast.solve(anchors, ranges, **model)
    found = from_cython.solve(anchors, ranges, gwfast.Problem(anchors, **model)._settings)
    for name, value in found.items():
        assert np.ravel(value).tolist() == np.ravel(expected[name]).tolist(), name


def test_the_globe(from_cython):
    places, ranges = np.array([[60.0, 179], [61, -179], [59, -178]]), np.array([50.0, 60, 70])
    expected = gwfast.geo.solve(*places.T, ranges, loss="squared", unit="mi")
    fields = gwfast.Problem(places, loss="squared")._settings | {"space": 1, "metres": 1609.344}
    found = from_cython.solve(places, ranges, fields)
    assert (found["x"], found["fun"], found["certified"]) == (expected.x.tolist(), expected.fun, 1)
    assert from_cython.solve(places[:, ::-1].copy(), ranges, fields)["status"] == -2
    places = np.array([[46, 8, 500], [46.1, 8, 900], [46, 8.1, 2500], [46.1, 8.1, 0]])
    ranges = np.array([4.0, 4.5, 4, 5])
    model = {"loss": "squared", "unit": "mi", "heights": places[:, 2], "height": "free"}
    expected = gwfast.geo.solve(*places.T[:2], ranges, **model)
    found = from_cython.solve(places, ranges, fields | {"space": 2})
    assert_allclose(found["x"], [*expected.x, expected.height], rtol=1e-9)


def test_numba():
    pytest.importorskip("numba")
    locate = runpy.run_path(HERE.parent / "examples/from_numba.py")["locate"]
    status, x, certified = locate(np.array([[0.0, 0], [6, 0], [0, 8]]), np.array([10.0, 8, 6]))
    assert (status, certified) == (0, True)
    assert_allclose(x, [6, 8], atol=1e-8)


def test_header_names_are_in_the_order_of_the_python_names():
    blocks = re.findall(r"enum \{(.*?)\}", (INCLUDE / "gwfast.h").read_text(), re.DOTALL)
    for block, names in zip(blocks, (LOSSES, METHODS, CRITERIA), strict=False):
        assert re.findall(r"GWFAST_(\w+)", block) == [n.upper().replace("-", "_") for n in names]
