"""Experiments on large simulated districts.

python -m benchmarks.scale growth     the driver's memory, from 200 to 2,000 schools
python -m benchmarks.scale table      the same, with the pupils in a CSV file
python -m benchmarks.scale district   20,000 schools, killed once and resumed
python -m benchmarks.scale actors     step 3 with `best`, on one actor and on two
"""

import argparse
import tempfile
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from benchmarks.watch import Measured, run_watched
from peersim.data.simulator.district import District, simulate
from peersim.experiment.stages.batches import stored_batches

_HEADER = (
    "| Run | Seconds | Step 1 | Step 2 | Step 3 | CPU seconds | Of which the driver's "
    "| Driver | All processes |\n|---" + "|--:" * 8 + "|"
)


def growth(folder: Path, schools: int = 2000) -> None:
    """Whole runs of `ga` with a saved model, on a tenth of the schools and on all."""
    _growth(folder, schools, lambda count: [_size(count)])


def table(folder: Path, schools: int = 2000) -> None:
    """As `growth`, but the driver reads the pupils from a file."""

    def data(count: int) -> list[str]:
        cohort = simulate(District(schools=count))
        cohort.students.to_csv(folder / "pupils.csv", index=False)
        controls = ",".join(cohort.controls)
        return ["data=table", "data.students=pupils.csv", f"data.controls=[{controls}]"]

    _growth(folder, schools, data)


def _growth(folder: Path, schools: int, data: Callable[[int], list[str]]) -> None:
    model, peaks = _trained(folder, "ga"), {}
    for count in (schools // 10, schools):
        run = run_watched(folder, str(count), "+experiment=ga", model, *data(count))
        peaks[count] = _show(f"{count:,} schools", run).driver_gb
    each = 1000 * (peaks[schools] - peaks[schools // 10]) / (schools - schools // 10)
    print(f"\nThe driver grows by {each:.4f} MB a school.")


def district(folder: Path, schools: int = 20_000) -> None:
    """All three steps. The driver gets SIGKILL once it has stored a third of the schools."""
    out, settings = folder / "district", ("+experiment=ga", _size(schools))

    def far_enough() -> bool:
        scratches = out.glob("stages/assign-*")
        return sum(len(span) for one in scratches for span in stored_batches(one)) >= schools / 3

    killed = _show("Until killed", run_watched(folder, out.name, *settings, kill_when=far_enough))
    run = run_watched(folder, out.name, *settings)
    run.metrics = {name: x for name, x in run.metrics.items() if name not in killed.metrics}
    _show("Resumed", run)
    assigned, kept = run.metrics["assign/schools"], run.metrics["assign/schools_resumed"]
    policies = pd.read_csv(out / "policies.csv", usecols=["school_id"]).value_counts()
    if len(policies) != assigned or policies.nunique() != 1:
        raise SystemExit("A school is missing from policies.csv, or is there twice.")
    print(f"\n{assigned:,.0f} schools have lists, and {kept:,.0f} were kept from the killed run.")
    print(f"Actors worked for {run.metrics['assign/seconds_on_actors']:.0f} s after resuming.")
    for path in sorted(out.glob("assignments.*")):
        print(f"{path.name} has {path.stat().st_size / 1e6:,.0f} MB.")


def actors(folder: Path, schools: int = 1000) -> None:
    """Every school has two randomised classes, and gets a list for each of four weights."""
    settings = ["+experiment=best", _trained(folder, "best"), "assign.frontier=[]", _size(schools)]
    settings += ["data.district.one_class_share=0", "data.district.randomized_share=1"]
    runs = (run_watched(folder, str(n), *settings, f"cluster.cpus={n}") for n in (1, 2))
    one, two = map(_show, ("One actor", "Two actors"), runs)
    ratio = one.metrics["seconds/assign"] / two.metrics["seconds/assign"]
    print(f"\nTwo actors are {ratio:.2f} times as fast as one.")


def _trained(folder: Path, experiment: str) -> str:
    run_watched(folder, "trained", f"+experiment={experiment}", "goal=network")
    return f"model={folder / 'trained' / 'model'}"


def _size(schools: int) -> str:
    return f"data.district.schools={schools}"


def _show(name: str, run: Measured) -> Measured:
    steps = (run.metrics.get(f"seconds/{step}") for step in ("network", "effects", "assign"))
    times = (
        "" if x is None else f"{x:,.0f}" for x in (run.seconds, *steps, run.cpu, run.driver_cpu)
    )
    memory = f"{run.driver_gb:.3f} GB | {run.all_gb:.2f} GB"
    print(f"| {name} | {' | '.join(times)} | {memory} |", flush=True)
    return run


if __name__ == "__main__":
    parts = {part.__name__: part for part in (growth, table, district, actors)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=parts)
    parser.add_argument("--schools", type=int, help="the largest district, if not the usual one")
    parser.add_argument("--keep", type=Path, help="an empty folder for the runs' output")
    options = parser.parse_args()
    print(_HEADER)
    with tempfile.TemporaryDirectory() as scratch:
        size = [options.schools] if options.schools else []
        parts[options.part](Path(options.keep or scratch).resolve(), *size)
