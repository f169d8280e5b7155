"""Time and memory of whole experiments at their default size, once the search is compiled.

python -m benchmarks.experiments [NAME ...] [--keep FOLDER]
python -m benchmarks.experiments --against CHECKOUT [--runs 3]
"""

import argparse
import tempfile
from pathlib import Path
from statistics import median

from benchmarks.releases import HERE
from benchmarks.watch import run_watched


def measure(folder: Path, names: list[str]) -> None:
    print("| Experiment | Seconds | Step 1 | Step 2 | Step 3 | Peak memory, all processes |")
    print("|---|--:|--:|--:|--:|--:|")
    for name in names:
        run = run_watched(folder, name, f"+experiment={name}")
        steps = [run.metrics.get(f"seconds/{step}") for step in ("network", "effects", "assign")]
        cells = " | ".join("" if seconds is None else f"{seconds:.0f}" for seconds in steps)
        print(f"| `{name}` | {run.seconds:.0f} | {cells} | {run.all_gb:.2f} GB |", flush=True)


def compare(folder: Path, other: Path, count: int) -> None:
    """The main job here and in another checkout, taking turns, each with a new MLflow store."""
    sides = {"other": other.resolve(), "this": HERE}
    runs = {side: [] for side in sides}
    for turn in range(count):
        for side, checkout in sides.items():
            place = folder / f"{side}-{turn}"
            runs[side].append(run_watched(place, "afga", "+experiment=afga", checkout=checkout))
    for name, unit in (("seconds", "seconds"), ("cpu", "CPU seconds")):
        theirs, ours = (median(getattr(run, name) for run in runs[side]) for side in sides)
        print(f"{ours:.1f} {unit} against {theirs:.1f}: {ours / theirs:.2f} times as long.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=["afga", "best", "tune"])
    parser.add_argument("--keep", type=Path, help="an empty folder for the runs' output")
    parser.add_argument("--against", type=Path, help="a checkout whose search is compiled too")
    parser.add_argument("--runs", type=int, default=1, help="of each side; the medians count")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if options.against:
            compare(options.keep or Path(scratch), options.against, options.runs)
        else:
            measure(options.keep or Path(scratch), options.names)
