import json
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=20, database=None)
settings.load_profile("seeded")


def pytest_generate_tests(metafunc):
    """Give `reference` each instance with a known optimum."""
    if "reference" in metafunc.fixturenames:
        cases = json.loads((Path(__file__).parent / "reference.json").read_text())
        for case in cases:
            case["args"]["p"] = float(case["args"].get("p", 2))
        metafunc.parametrize("reference", cases, ids=[case["name"] for case in cases])


@pytest.fixture
def run_python():
    """Run code in a new interpreter, and return what it prints."""

    def run(code, **options):
        done = subprocess.run(
            [sys.executable, "-c", code], capture_output=True, text=True, timeout=300, **options
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run
