"""Runs every code block of the manual, and every example in a docstring."""

import doctest
import importlib
import json
import os
import pkgutil
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import gwfast

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
PATH = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
ENVIRONMENT = {**os.environ, "PATH": PATH, "MPLBACKEND": "agg"}
RUN_PYTHON = """
import doctest, json, subprocess, sys
names = {"__name__": "__main__"}
for code in json.load(sys.stdin):
    if code.startswith(">>>"):
        test = doctest.DocTestParser().get_doctest(code, names, "page", None, 0)
        assert not doctest.DocTestRunner().run(test, clear_globs=False).failed
        names = test.globs
    elif code.startswith("$ "):
        subprocess.run(code[2:], shell=True, check=True)
    else:
        exec(code, names)
"""


def steps_of(text, folder):
    """Return the page's commands and Python code in order, and save the files that it lists."""
    steps = []
    for block in BLOCK.finditer(text):
        language, code = block.groups()
        assert language in ("python", "console", "c", "cython", "sh", "text", "json")
        if language == "python":
            steps.append(code)
        elif language == "console":
            steps += re.findall(r"^\$ .*", code.replace("\\\n", ""), re.MULTILINE)
        elif language in ("c", "cython"):  # the sentence before it ends with its name
            (folder / text[: block.start()].split("`")[-2]).write_text(code)
    return steps


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_code_blocks_run(page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    steps = steps_of(page.read_text(encoding="utf-8"), tmp_path)
    done = subprocess.run(
        [sys.executable, "-c", RUN_PYTHON],
        input=json.dumps(steps),
        cwd=tmp_path,
        env=ENVIRONMENT,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_two_commands_of_the_readme():
    """Both install the package. CI runs the second whole, so here the first can skip that."""
    pages = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)
    solve, test = [code.strip() for language, code in BLOCK.findall(pages) if language == "sh"]
    assert test in (ROOT / ".ci/run").read_text()
    command = solve.rpartition("&& .venv/bin/")[2]
    printed = subprocess.check_output(command, shell=True, cwd=ROOT, env=ENVIRONMENT, text=True)
    assert re.search(r"8\.342774, 8\.084020\nF +45120\.99\ncertified +yes", printed)


def test_docstring_examples():
    attempted = 0
    for found in pkgutil.walk_packages(gwfast.__path__, "gwfast."):
        module = importlib.import_module(found.name)
        finder, runner = doctest.DocTestFinder(), doctest.DocTestRunner()
        for value in vars(module).values():
            if callable(value) and getattr(value, "__module__", "") in (found.name, "gwfast"):
                for test in finder.find(value, found.name, module=False, globs={}):
                    runner.run(test)
        assert runner.failures == 0
        attempted += runner.tries
    assert attempted > 10
