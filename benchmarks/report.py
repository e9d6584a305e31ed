"""Timing a call, and writing measurements into the docs."""

import argparse
import contextlib
import io
import math
import os
import platform
import re
import time
import timeit
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

DOCS = Path(__file__).resolve().parents[1] / "docs"


def best_time(call: Callable[[], object], *, seconds: float = 1, repeat: int = 5) -> float:
    """Return the seconds that one call takes, in the best batch of about a millisecond.

    Batches run for `seconds`, and at least `repeat` times. Short ones find the quiet moments of a
    shared machine.
    """
    timer = timeit.Timer(call)
    number = math.ceil(1e-3 / min(timer.repeat(2, 1)))
    times, end = timer.repeat(repeat, number), time.perf_counter() + seconds
    while time.perf_counter() < end:
        times.append(timer.timeit(number))
    return min(times) / number


def best_of_turns(measures: Mapping[str, Callable[[], Any]], rounds: int = 5) -> dict[str, Any]:
    """Return the least result of each measure. Taking turns keeps a slow spell off any one."""
    results = [{name: measure() for name, measure in measures.items()} for _ in range(rounds)]
    return {name: min(turn[name] for turn in results) for name in measures}


def times_in_turns(*calls: Callable[[], object], seconds: float) -> list[float]:
    """Return each call's least time. They take turns for `seconds`, and at least twice."""
    least, end, turns = [math.inf] * len(calls), time.perf_counter() + seconds, 0
    while turns < 2 or time.perf_counter() < end:
        turns += 1
        for index, call in enumerate(calls):
            # A short call repeats, so that it does not pay for the cache that the last one left.
            repeat = 5 if least[index] < 1e-3 else 1
            least[index] = min(least[index], *timeit.repeat(call, number=1, repeat=repeat))
    return least


def format_time(seconds: float) -> str:
    """Return a duration to three digits, in the unit that suits it."""
    rounded = float(f"{seconds:.3g}")
    for unit, size in (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6)):
        if rounded >= size:
            return f"{rounded / size:g} {unit}"
    return f"{rounded / 1e-9:g} ns"


def format_ratio(ratio: float) -> str:
    if ratio < 0.995:
        return f"{ratio:#.2g}×"
    return f"{ratio:.0f}×" if ratio >= 9.95 else f"{ratio:.1f}×"


def markdown_table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    """Return a table whose columns line up in plain text too."""
    cells = [[str(cell).replace("|", r"\|") for cell in row] for row in (header, *rows)]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in cells)


def replace_section(page: Path, name: str, text: str) -> None:
    """Put `text` between the page's ``<!-- begin NAME -->`` and ``<!-- end NAME -->``."""
    begin, end = f"<!-- begin {name} -->", f"<!-- end {name} -->"
    content = page.read_text(encoding="utf-8")
    before, _, rest = content.partition(begin)
    if content.count(begin) != 1 or content.count(end) != 1 or end not in rest:
        raise ValueError(f"{page} must hold {begin} and then {end}, once each")
    after = rest.partition(end)[2]
    page.write_text(f"{before}{begin}\n\n{text.strip()}\n\n{end}{after}", encoding="utf-8")


def is_trial(description: str | None) -> bool:
    """Read the command line of one benchmark."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--trial", action="store_true", help="run briefly, and write nothing")
    return bool(parser.parse_args().trial)


def publish(page: Path, trial: bool, **sections: str) -> None:
    """Print the sections and, unless this is a trial, put them in the page."""
    for name, text in sections.items():
        print(text, end="\n\n", flush=True)
        if not trial:
            replace_section(page, name, text)


def describe_hardware() -> str:
    """Return one line naming the processor, the kernel variant and the versions."""
    import gwfast  # here, since the gate uses this module where gwfast need not be installed

    with contextlib.redirect_stdout(io.StringIO()) as printed:
        gwfast.show_config()
    config = dict(line.split(": ", 1) for line in printed.getvalue().splitlines())
    return (
        f"{_processor()}, {os.cpu_count()} logical cores, {platform.system()}; "
        f"gwfast {config['gwfast']} with the `{config['simd']}` kernels, "
        f"compiler {config['compiler']}, Python {config['python']}, NumPy {config['numpy']}."
    )


def _processor() -> str:
    with contextlib.suppress(OSError):
        if found := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            return found[1].strip()
    return platform.processor() or platform.machine()
