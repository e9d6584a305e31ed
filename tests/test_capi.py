"""Real downstream modules, built against the installed package."""

import importlib.util
import re
import runpy
import shlex
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gwfast
from gwfast._names import LOSSES, METHODS

HERE = Path(__file__).parent


def build(source, folder, *flags):
    target = folder / (source.stem + sysconfig.get_config_var("EXT_SUFFIX"))
    includes = [f"-I{sysconfig.get_path('include')}", f"-I{gwfast.get_include()}"]
    linker = shlex.split(sysconfig.get_config_var("LDSHARED"))
    subprocess.run([*linker, "-fPIC", *flags, *includes, source, "-o", target], check=True)
    spec = importlib.util.spec_from_file_location(source.stem, target)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.fixture(scope="module")
def from_c(tmp_path_factory):
    return build(HERE / "downstream/from_c.c", tmp_path_factory.mktemp("c"), "-Wall", "-Werror")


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
    assert statuses.pop("problem.radii = not_finite") == -2
    assert statuses.pop("problem.weights = negative") == -2
    assert statuses.pop("problem.weights = zeros") == 4
    assert statuses.pop("options.maxiter = 0") == 1
    assert len(statuses) == 24
    assert statuses == dict.fromkeys(statuses, -1)


def test_cython_module(tmp_path):
    generated = tmp_path / "from_cython.c"
    source = HERE / "downstream/from_cython.pyx"
    subprocess.run([sys.executable, "-m", "cython", "-3", source, "-o", generated], check=True)
    module = build(generated, tmp_path)
    assert module.api_version() == (1, 1)
    corners = np.array([[0.0, 0], [4, 0], [5, 5], [0, 4]])  # the median is where diagonals cross
    for method in range(len(METHODS)):
        status, x, fun = module.median(corners, method)
        assert status == 0
        assert_allclose(x, [2, 2], atol=1e-6)
        assert fun == pytest.approx(9 * np.sqrt(2))


def test_numba():
    pytest.importorskip("numba")
    locate = runpy.run_path(HERE.parent / "examples/from_numba.py")["locate"]
    status, x, certified = locate(np.array([[0.0, 0], [6, 0], [0, 8]]), np.array([10.0, 8, 6]))
    assert (status, certified) == (0, True)
    assert_allclose(x, [6, 8], atol=1e-8)


def test_header_names_are_in_the_order_of_the_python_names():
    header = (Path(gwfast.get_include()) / "gwfast.h").read_text()
    losses, methods = re.findall(r"enum \{(.*?)\}", header, re.DOTALL)[:2]
    for block, names in ((losses, LOSSES), (methods, METHODS)):
        assert re.findall(r"GWFAST_(\w+)", block) == [n.upper().replace("-", "_") for n in names]
