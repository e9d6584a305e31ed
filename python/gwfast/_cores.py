"""How many cores this process may use."""

import functools
import math
import os


def _words(*path: str) -> list[str]:
    try:
        with open(os.path.join(*path), encoding="utf-8", errors="replace") as file:
            return file.read().split()
    except OSError:
        return []


def _quota_in(folder: str) -> float:
    """Return one control group's limit in cores, by the files of version 2 or else version 1."""
    words = _words(folder, "cpu.max") or (
        _words(folder, "cpu.cfs_quota_us") + _words(folder, "cpu.cfs_period_us")
    )
    if len(words) != 2 or not all(word.isdecimal() and int(word) > 0 for word in words):
        return math.inf  # no limit is written "max" or -1
    return int(words[0]) / int(words[1])


@functools.cache
def cpu_quota(memberships: str = "/proc/self/cgroup", root: str = "/sys/fs/cgroup") -> float:
    """Return the cores' worth of time that Linux grants a container, or inf.

    Every group above the process's own limits it too. A container often sees its own as the root.
    """
    quota = math.inf
    for line in _words(memberships):
        controllers, _, path = line.partition(":")[2].partition(":")
        if controllers == "" or "cpu" in controllers.split(","):
            parts = [part for part in path.split("/") if part not in ("", "..")]
            for depth in range(len(parts) + 1):
                quota = min(quota, _quota_in(os.path.join(root, controllers, *parts[:depth])))
    return quota


def available_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(cores or 1, cpu_quota()))
