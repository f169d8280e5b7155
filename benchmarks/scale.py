"""Step 3 with `best` on 100 and 1,000 simulated schools, on one actor and on two.

python -m benchmarks.scale [MODEL_DIR]
"""

import sys
import tempfile
from pathlib import Path

from benchmarks.watch import Measured, run_watched

SMALL, LARGE = 100, 1000


def measure(folder: Path, model: Path, schools: int, actors: int) -> Measured:
    """Every school has two randomised classes, and gets a list for each of four weights."""
    return run_watched(
        folder,
        f"run-{schools}-{actors}",
        "+experiment=best",
        f"model={model}",
        f"data.district.schools={schools}",
        "data.district.one_class_share=0",
        "data.district.randomized_share=1",
        "assign.frontier=[]",
        f"cluster.cpus={actors}",
        interval=1.0,
    )


def main(folder: Path, model: Path | None) -> None:
    if model is None:
        run_watched(folder, "trained", "+experiment=best", "goal=network")
        model = folder / "trained" / "model"
    measure(folder, model, 10, 2)  # Compiles the search.
    print(
        "| Schools | Actors | Step 3, s | of which on actors | Whole run, s | Driver | All "
        "| Taken by the host |"
    )
    print("|--:" * 8 + "|")
    runs = {}
    for schools, actors in ((SMALL, 2), (LARGE, 2), (LARGE, 1)):
        run = runs[schools, actors] = measure(folder, model, schools, actors)
        times = (
            run.metrics["seconds/assign"],
            run.metrics["assign/seconds_on_actors"],
            run.seconds,
        )
        cells = " | ".join(f"{seconds:.0f}" for seconds in times)
        memory = f"{run.driver_gb:.2f} GB | {run.all_gb:.2f} GB"
        print(f"| {schools:,} | {actors} | {cells} | {memory} | {run.stolen:.0%} |", flush=True)
    step = {key: run.metrics["seconds/assign"] for key, run in runs.items()}
    growth = (runs[LARGE, 2].driver_gb - runs[SMALL, 2].driver_gb) / (LARGE - SMALL) * 1000
    print(f"\nTwo actors are {step[LARGE, 1] / step[LARGE, 2]:.2f} times as fast as one.")
    print(f"Ten times the schools take {step[LARGE, 2] / step[SMALL, 2]:.1f} times as long.")
    print(f"The driver grows by {growth:.2f} MB a school.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), Path(sys.argv[1]).resolve() if sys.argv[1:] else None)
