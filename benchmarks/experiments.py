"""Time and memory of whole experiments at their default size.

python -m benchmarks.experiments [NAME ...]
"""

import os
import sys
import tempfile
from pathlib import Path

from benchmarks.watch import run_watched


def main(names: list[str]) -> None:
    print("| Experiment | Seconds | Step 1 | Step 2 | Step 3 | Peak memory, all processes |")
    print("|---|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as scratch:
        # An empty cache makes the first run compile the search, as it does after installing.
        os.environ["NUMBA_CACHE_DIR"] = f"{scratch}/compiled"
        for position, name in enumerate([names[0], *names]):
            run = run_watched(Path(scratch), f"run{position}", f"+experiment={name}")
            steps = [run.metrics.get(f"seconds/{s}") for s in ("network", "effects", "assign")]
            cells = " | ".join("" if seconds is None else f"{seconds:.0f}" for seconds in steps)
            label = f"`{name}`" + (", first run" if position == 0 else "")
            print(f"| {label} | {run.seconds:.0f} | {cells} | {run.all_gb:.2f} GB |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or ["afga", "paper", "tune", "best"])
