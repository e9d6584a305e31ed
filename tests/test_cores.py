"""A container's CPU quota limits the threads."""

import math

import pytest

from gwfast import _cores

V1 = {"cpu,cpuacct/cpu.cfs_period_us": "100000\n"}
CASES = [
    ("0::/\n", {"cpu.max": "150000 100000\n"}, 1.5),
    ("0::/\n", {"cpu.max": "max 100000\n"}, math.inf),
    ("0::/pods/a\n", {"pods/cpu.max": "200000 100000", "pods/a/cpu.max": "400000 100000"}, 2),
    ("0::/pods/a\n", {"pods/b/cpu.max": "100000 100000"}, math.inf),
    ("5:cpuset:/\n4:cpu,cpuacct:/docker/a\n", V1 | {"cpu,cpuacct/cpu.cfs_quota_us": "50000"}, 0.5),
    ("4:cpu,cpuacct:/\n", V1 | {"cpu,cpuacct/cpu.cfs_quota_us": "-1\n"}, math.inf),
    ("0::/\n", {"cpu.max": "1 0"}, math.inf),
    (None, {}, math.inf),
]


@pytest.mark.parametrize(("memberships", "files", "cores"), CASES)
def test_the_quota_is_the_least_of_the_groups_above(tmp_path, memberships, files, cores):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    if memberships is not None:
        (tmp_path / "own").write_text(memberships)
    assert _cores.cpu_quota(str(tmp_path / "own"), str(tmp_path)) == cores


@pytest.mark.parametrize(("quota", "cores"), [(0.2, 1), (2.5, 3), (100, 64), (math.inf, 64)])
def test_the_cores_are_limited_by_the_quota(monkeypatch, quota, cores):
    monkeypatch.setattr(_cores.os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(_cores, "cpu_quota", lambda: quota)
    assert _cores.available_cores() == cores
