"""Placing a simulated district by lot.

python -m benchmarks.place time     CPU time beside that of the searches, killed once and resumed
python -m benchmarks.place power    the report's detectable β beside simulated studies
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.watch import run_watched

_PUPILS, _WISHES = 120, 3


def cpu_time(folder: Path, schools: int, settings: list[str]) -> None:
    """The driver gets SIGKILL once it has handed out a third of the workbooks."""
    out = folder / "placed"

    def workbooks() -> dict[Path, bytes]:
        return {path: path.read_bytes() for path in out.glob("schools/S*.xlsx")}

    def far_enough() -> bool:
        return len(list(out.glob("schools/S*.xlsx"))) >= schools / 3

    killed = run_watched(folder, out.name, *settings, interval=2, kill_when=far_enough)
    before, run = workbooks(), run_watched(folder, out.name, *settings, interval=2)
    if not before.items() <= workbooks().items() or run.metrics["place/schools"] != schools:
        raise SystemExit("A school was drawn again, or is missing.")
    total, searches = killed.cpu + run.cpu, run.metrics["place/search_seconds"]
    added, driver = run.metrics["place/schools_placed_now"], killed.driver_cpu + run.driver_cpu
    print(f"{len(before)} schools were kept, and {added:.0f} added.")
    print(f"All processes: {total:.0f} CPU s, of which the driver's are {driver:.0f}.")
    print(f"Searches: {searches:.0f} CPU s. Ratio: {total / searches:.2f}.")


def power(folder: Path, schools: int, settings: list[str]) -> None:
    """`+experiment=power` redraws the lot and the outcomes, and runs the real estimator."""
    said = run_watched(folder, "placed", *settings).metrics["place/detectable_beta"]
    study = ["+experiment=power", "network=assumed", "data=table"]
    study += ["data.students=placed/intake.csv", "data.lottery=placed/lottery.parquet"]
    study += [
        "data.previous_ties=placed/previous_ties.csv",
        "power.lotteries=8",
        "power.outcomes=40",
    ]
    found = run_watched(folder, "power", *study).metrics["detectable_beta/within_class"]
    print(f"{schools} schools detect {said:.2f} by the report, and {found:.2f} by simulation.")


def write_district(folder: Path, schools: int) -> list[str]:
    """Each pupil wishes for three others of their sex, and two pairs a school must be apart."""
    rng, ids = np.random.default_rng(0), np.arange(schools * _PUPILS)
    roster = {"student_id": ids, "school_id": [f"S{number}" for number in ids // _PUPILS]}
    roster |= {"female": ids % 2, "prior": rng.random(len(ids)).round(3)}
    steps = 2 * (1 + rng.random((len(ids), _PUPILS // 2 - 1)).argsort()[:, :_WISHES])
    friends = (ids - ids % _PUPILS)[:, None] + (ids[:, None] + steps) % _PUPILS
    wishes = {"student_id": ids.repeat(_WISHES), "friend_id": friends.ravel()}
    rules = {"rule": "apart", "student_id": ids[::60], "other": ids[::60] + 1}
    for name, columns in {"roster": roster, "friends": wishes, "rules": rules}.items():
        pd.DataFrame(columns).to_csv(folder / f"{name}.csv", index=False)
    files = ["data.students=roster.csv", "place.friends=friends.csv", "place.rules=rules.csv"]
    return ["+experiment=place", "data=table", *files, "place.classes=4", "place.lottery=20"]


if __name__ == "__main__":
    parts = {"time": cpu_time, "power": power}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=parts)
    parser.add_argument("--schools", type=int, default=200)
    parser.add_argument("--keep", type=Path, help="an empty folder for the runs' output")
    options, overrides = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as scratch:
        (home := Path(options.keep or scratch).resolve()).mkdir(exist_ok=True)
        given = write_district(home, options.schools)
        parts[options.part](home, options.schools, [*given, *overrides])
