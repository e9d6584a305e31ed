"""The regression gate's decisions: the verdict, the base, and what gets built."""

import json
import math
import subprocess

import pytest

from benchmarks.gate import __main__ as gate
from benchmarks.gate import history, wheels
from benchmarks.gate.measure import read_results
from benchmarks.gate.verdict import Measurement, find_failures, summarise

KINDS = {"count": "track", "other": "track", "time": "time", "memory": "peakmemory"}


def measured(**values):
    return {(name, "1"): Measurement(value, KINDS[name]) for name, value in values.items()}


@pytest.mark.parametrize(("before", "after"), [(100, 105), (20, 21), (100, 50), (0, 0)])
def test_growth_of_up_to_5_percent_passes(before, after):
    assert find_failures(measured(count=before), measured(count=after)) == []


@pytest.mark.parametrize(("before", "after"), [(1000, 1051), (5, 6), (0, 1)])
def test_growth_of_over_5_percent_fails(before, after):
    failures = find_failures(measured(count=before), measured(count=after))
    assert failures == [f"count(1) grew from {before} to {after}"]


def test_a_gain_elsewhere_does_not_pay_for_a_regression():
    failures = find_failures(measured(count=10, other=900), measured(count=11, other=1))
    assert failures == ["count(1) grew from 10 to 11"]


def test_time_and_memory_are_reported_but_never_fail():
    base, head = measured(count=5, time=1e-3, memory=1e6), measured(count=5, time=3e-3, memory=2e6)
    assert find_failures(base, head) == []
    *_, time_row, memory_row = summarise(base, head).splitlines()
    assert "3.00" in time_row
    assert "2.00" in memory_row


@pytest.mark.parametrize("base", [None, measured(count=5, time=math.nan)])
def test_a_benchmark_that_fails_at_the_head_fails_the_gate(base):
    failures = find_failures(base, measured(count=5, time=math.nan))
    assert failures == ["time(1) failed or was skipped"]


def test_a_benchmark_that_the_base_cannot_run_is_new():
    assert find_failures(measured(count=5, other=math.nan), measured(count=5, other=9)) == []


@pytest.mark.parametrize("head", [{}, measured(time=1.0), measured(count=math.nan)])
def test_measuring_no_count_fails(head):
    assert "no count was measured" in find_failures(None, head)


@pytest.mark.parametrize("base", [{}, measured(count=math.nan, time=1.0)])
def test_comparing_no_count_fails(base):
    failures = find_failures(base, measured(count=5, time=1.0))
    assert failures == ["no count was measured on both commits"]


def test_whatever_asv_did_not_measure_is_read_as_nan(tmp_path):
    assert read_results(tmp_path) == {}
    benchmark = {"type": "track", "params": [["'a'", "'b'"], ["1", "2"]]}
    suite = {"version": 2, "partly": benchmark, "failed": benchmark, "absent": benchmark}
    results = {"partly": [[1, None, 3, math.nan], benchmark["params"]], "failed": [None]}
    run = {"result_columns": ["result", "params", "version"], "results": results}
    (tmp_path / "host").mkdir()
    for name, content in {"benchmarks": suite, "host/machine": {}, "host/run": run}.items():
        (tmp_path / f"{name}.json").write_text(json.dumps(content))
    found = read_results(tmp_path)
    assert len(found) == 12
    numbers = {key: each.value for key, each in found.items() if not math.isnan(each.value)}
    assert numbers == {("partly", "'a', 1"): 1, ("partly", "'b', 1"): 3}


def git(repo, *arguments):
    settings = ["user.name=test", "user.email=test@example.invalid", "commit.gpgsign=false"]
    options = [word for setting in settings for word in ("-c", setting)]
    subprocess.run(["git", "-C", repo, *options, *arguments], check=True, capture_output=True)


def commit(repo, name, text):
    (repo / name).parent.mkdir(parents=True, exist_ok=True)
    (repo / name).write_text(text)
    git(repo, "add", name)
    git(repo, "commit", "-m", f"Change {name}")
    return history.find_commit(repo, "HEAD")


@pytest.fixture
def repo(tmp_path, monkeypatch):
    """A repository whose "package" is one file, holding the count that it would measure."""
    for name in ("GITHUB_BASE_REF", "GITHUB_EVENT_NAME"):
        monkeypatch.delenv(name, raising=False)
    git(tmp_path, "init", "-b", "main", "repo")
    commit(tmp_path / "repo", "src/count", "10")
    return tmp_path / "repo"


def test_the_first_commit_has_no_base(repo):
    assert history.choose_base(repo, history.find_commit(repo, "HEAD"), {}) is None


def test_a_fresh_clone_looks_past_commits_that_leave_the_package_alone(repo):
    base = commit(repo, "src/count", "11")
    commit(repo, "src/count", "12")
    head = commit(repo, "README.md", "words")
    git(repo.parent, "clone", "repo", "clone")
    assert history.choose_base(repo.parent / "clone", head, {}) == base


def test_unpushed_commits_on_main_are_compared_with_the_remote(repo):
    base = commit(repo, "src/count", "11")
    git(repo, "update-ref", "refs/remotes/origin/main", base)
    commit(repo, "src/count", "12")
    assert history.choose_base(repo, commit(repo, "src/count", "13"), {}) == base


def test_a_branch_is_compared_with_where_it_left_main(repo):
    fork = commit(repo, "src/count", "11")
    commit(repo, "src/count", "later on main")
    git(repo, "checkout", "--detach", fork)
    commit(repo, "src/count", "12")
    assert history.choose_base(repo, commit(repo, "src/count", "13"), {}) == fork


def test_a_pull_request_is_compared_with_its_target(repo):
    git(repo, "checkout", "--detach")
    target = commit(repo, "src/count", "11")
    git(repo, "update-ref", "refs/remotes/origin/release", target)
    head = commit(repo, "src/count", "12")
    assert history.choose_base(repo, head, {"GITHUB_BASE_REF": "release"}) == target


@pytest.mark.parametrize("first_push", [False, True])
def test_a_push_is_compared_with_what_it_replaced(repo, first_push):
    before, parent, head = (commit(repo, "src/count", count) for count in "123")
    event = repo.parent / "event.json"
    replaced = "0" * 40 if first_push else before
    event.write_text(json.dumps({"ref": "refs/heads/main", "before": replaced}))
    environment = {"GITHUB_EVENT_NAME": "push", "GITHUB_EVENT_PATH": str(event)}
    assert history.choose_base(repo, head, environment) == (parent if first_push else before)


@pytest.fixture
def builds(monkeypatch):
    """Stand in for pip and asv, and list the counts of the commits that get built."""
    built = []

    def build(repo, commit, destination):
        built.append(history.git(repo, "show", f"{commit}:src/count"))
        if built[-1] != "broken":
            destination.mkdir(parents=True)
            (destination / "package.whl").write_text(built[-1])

    monkeypatch.setattr(wheels, "_build", build)
    monkeypatch.setattr(
        gate, "measure", lambda _, __, wheel: measured(count=int(wheel.read_text()))
    )
    return built


@pytest.mark.parametrize(
    ("base", "head", "status", "message"),
    [
        ("20", "21", 0, "no count grew"),
        ("20", "22", 1, "grew from 20 to 22"),
        ("broken", "22", 0, "Nothing was compared"),
        ("20", "broken", 1, "the head does not build"),
    ],
)
@pytest.mark.usefixtures("builds")
def test_the_exit_status(repo, capsys, base, head, status, message):
    commit(repo, "benchmarks/suite/__init__.py", "")
    commit(repo, "src/count", base)
    commit(repo, "src/count", head)
    assert gate.main([], repo) == status
    assert message in capsys.readouterr().out


def test_a_base_without_a_suite_is_built_only_if_named(repo, builds):
    commit(repo, "src/count", "20")
    assert gate.main([], repo) == 0
    assert builds == ["20"]
    assert gate.main(["HEAD^"], repo) == 1
    assert builds == ["20", "10"]


def test_a_given_wheel_serves_a_base_with_the_same_package(repo, builds):
    commit(repo, "README.md", "words")
    wheel = repo.parent / "given.whl"
    wheel.write_text("10")
    assert gate.main(["HEAD^", "--wheel", str(wheel)], repo) == 0
    assert builds == []


def test_a_shallow_clone_is_refused(repo, builds):
    commit(repo, "src/count", "20")
    git(repo.parent, "clone", "--depth=1", repo.as_uri(), "shallow")
    with pytest.raises(SystemExit, match="shallow"):
        gate.main([], repo.parent / "shallow")


@pytest.mark.parametrize("arguments", [["nowhere"], ["--wheel", "missing.whl"]])
def test_bad_arguments_are_named(repo, capsys, arguments):
    with pytest.raises(SystemExit):
        gate.main(arguments, repo)
    assert arguments[-1] in capsys.readouterr().err
