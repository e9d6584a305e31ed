"""The choice of instruction set, and the numerical tests on each one that this CPU has."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import gwfast
from gwcore.kernels import dispatch

HERE = Path(__file__).parent


@pytest.mark.parametrize("variant", [v for v in dispatch.available if v != dispatch.variant])
def test_other_variant_passes_the_battery(variant, run_python):
    environment = {**os.environ, "GWFAST_SIMD": variant}
    shown = run_python("import gwfast; gwfast.show_config()", env=environment)
    assert f"simd: {variant}\n" in shown
    files = [HERE / "test_kernels.py", HERE / "test_global.py"]
    command = [sys.executable, "-m", "pytest", "-x", "-p", "no:cacheprovider", *files]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_show_config_names_the_variant(capsys):
    gwfast.show_config()
    assert f"simd: {os.environ.get('GWFAST_SIMD') or dispatch.available[-1]}\n" in (
        capsys.readouterr().out
    )


@pytest.mark.parametrize("variant", sorted({"mmx", "avx2", "avx512"} - set(dispatch.available)))
def test_a_variant_that_cannot_run_is_refused(variant):
    environment = {**os.environ, "GWFAST_SIMD": variant}
    done = subprocess.run(
        [sys.executable, "-c", "import gwfast"], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 1
    assert f"GWFAST_SIMD='{variant}'" in done.stderr
