"""Time `gwfast solve` on a large CSV, and record the result in docs/formats.md.

python -m benchmarks.large_file
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.report import DOCS, describe_hardware, markdown_table, replace_section

ROWS = 10_000_000
_CHUNK_ROWS = 100_000


def write_points(path: Path, rows: int) -> None:
    """Write points like those of the paper's Table 7, with the decimals of a survey."""
    rng = np.random.default_rng(0)
    with path.open("w") as file:
        file.write("x,y,weight,radius\n")
        for start in range(0, rows, _CHUNK_ROWS):
            count = min(_CHUNK_ROWS, rows - start)
            values = rng.uniform(1, (62, 62, 1000, 3), (count, 4))
            file.write("%.6f,%.6f,%.2f,%.3f\n" * count % tuple(values.ravel().tolist()))


def measure(path: Path) -> tuple[float, float, int]:
    """Return the command's wall time, CPU time and peak memory in bytes."""
    command = [sys.executable, "-m", "gwfast", "solve", str(path), "--json"]
    before, began = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    printed = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout
    wall, after = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN)
    if not json.loads(printed)["certified"]:
        raise SystemExit(f"the answer is not certified: {printed.decode()}")
    cpu = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return wall, cpu, after.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def main() -> None:
    parser = argparse.ArgumentParser(description="Time gwfast solve on a large CSV.")
    parser.add_argument("--rows", type=int, default=ROWS, help="another size is only printed")
    rows = parser.parse_args().rows
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "points.csv")
        write_points(path, rows)
        size = path.stat().st_size
        wall, cpu, peak = measure(path)
    cells = [f"{rows:,}", f"{size / 1e6:,.0f} MB", f"{wall:.1f} s", f"{cpu:.1f} s"]
    table = markdown_table(
        ["rows", "file", "wall time", "CPU time", "peak memory"], [[*cells, f"{peak / 1e9:.2f} GB"]]
    )
    print(table)
    if rows == ROWS:
        replace_section(DOCS / "formats.md", "large-file", f"{table}\n\n{describe_hardware()}")


if __name__ == "__main__":
    main()
