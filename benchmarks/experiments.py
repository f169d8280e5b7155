"""Time and memory of whole experiments at their default size, once the search is compiled.

python -m benchmarks.experiments [NAME ...] [--keep FOLDER]
"""

import argparse
import tempfile
from pathlib import Path

from benchmarks.watch import run_watched


def measure(folder: Path, names: list[str]) -> None:
    print("| Experiment | Seconds | Step 1 | Step 2 | Step 3 | Peak memory, all processes |")
    print("|---|--:|--:|--:|--:|--:|")
    folder.mkdir(parents=True, exist_ok=True)
    for name in names:
        run = run_watched(folder, name, f"+experiment={name}", interval=0.5)
        steps = [run.metrics.get(f"seconds/{step}") for step in ("network", "effects", "assign")]
        cells = " | ".join("" if seconds is None else f"{seconds:.0f}" for seconds in steps)
        print(f"| `{name}` | {run.seconds:.0f} | {cells} | {run.all_gb:.2f} GB |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=["afga", "best", "tune"])
    parser.add_argument("--keep", type=Path, help="an empty folder for the runs' output")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        measure(options.keep or Path(scratch), options.names)
