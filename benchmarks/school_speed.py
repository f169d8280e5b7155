"""The time and memory of `peersim assign` and `peersim score`, as whole processes.

python -m benchmarks.school_speed [--model FOLDER] [--runs 3]

Without a model, one of the largest kind is trained first: twelve members with both forms.
"""

import argparse
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from peersim.data.peer_effect import PeerEffect
from peersim.data.simulator.district import District, simulate

CLASSES = {200: 8, 2000: 60}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", type=Path)
    parser.add_argument("--runs", type=int, default=3, help="of the small case; the median counts")
    parser.add_argument("--pupils", type=int, nargs="+", choices=CLASSES, default=[*CLASSES])
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        model = (arguments.model or trained_apart(folder / "model")).resolve()
        print("| Command | Pupils / classes | Rules | Wall s | CPU s | Peak MB |")
        print("|---|---|---|---|---|---|")
        write_school(folder, 200)
        # The search is compiled into a new cache, so that the first uses can be timed.
        os.environ["NUMBA_CACHE_DIR"] = str(folder / "cache")
        for name, rules, command in list(commands(folder, 8, model))[1:]:
            show(f"first {name}", 200, rules, command, runs=1)
        for pupils in arguments.pupils:
            write_school(folder, pupils)
            for name, rules, command in commands(folder, CLASSES[pupils], model):
                runs = arguments.runs if pupils < 1000 else 1
                show(name, pupils, rules, command, runs)


def show(name, pupils, rules, command, runs):
    wall, cpu, peak = np.median([measure(command) for _ in range(runs)], axis=0)
    cells = (name, f"{pupils:,} / {CLASSES[pupils]}", rules, f"{wall:.1f}", f"{cpu:.1f}")
    print("|", " | ".join([*cells, f"{peak:.0f}"]), "|", flush=True)


def commands(folder, classes, model):
    lists = folder / "lists.xlsx"
    plain = ["assign", folder / "roster.csv", "--classes", classes, "--out", lists]
    assign = [*plain, "--model", model]
    rules = ["--rules", folder / "rules.csv", "--balance", "rural", "--protect-lowest"]
    if classes < 10:
        yield "assign, hardly searching", "sex", [*assign, "--effort", 0.001]
        yield "assign, no model", "sex", plain
    yield "assign", "sex", assign
    yield "assign", "all kinds", [*assign, *rules]
    yield "score", "all kinds", ["score", lists, "--model", model]


def measure(command):
    """Wall seconds, CPU seconds and peak megabytes."""
    start = time.perf_counter()
    words = [sys.executable, "-m", "peersim", *map(str, command)]
    process = subprocess.Popen(words, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"Failed: {' '.join(words)}")
    peak = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, peak


def write_school(folder, pupils):
    """A fifth of the pupils are in `apart` pairs, some are together or pinned, and all wish."""
    shape = District(schools=1, classes_per_school=pupils // 25, class_size=26, one_class_share=0)
    cohort = simulate(shape, seed=1)
    students = cohort.students[["student_id", *cohort.features]].sample(pupils, random_state=0)
    students.to_csv(folder / "roster.csv", index=False)
    ids, rng, tenth = students["student_id"].tolist(), np.random.default_rng(0), pupils // 10
    rows = [("apart", ids[at], ids[at + tenth]) for at in range(tenth)]
    rows += [("together", ids[-at], ids[-at - 1]) for at in range(1, tenth // 2, 2)]
    rows += [("pin", ids[3 * tenth + at], at + 1) for at in range(4)]
    rows += [
        ("wish", ids[at], ids[at - step])
        for at in range(pupils)
        for step in rng.integers(1, pupils, 3)
    ]
    pd.DataFrame(rows, columns=["rule", "student_id", "other"]).to_csv(
        folder / "rules.csv", index=False
    )


def trained_apart(folder):
    """In another process, since a child's peak memory starts from its parent's."""
    process = multiprocessing.get_context("spawn").Process(target=train_model, args=(folder,))
    process.start()
    process.join()
    return folder


def train_model(folder):
    from peersim.network import NetworkOptions, train

    options = NetworkOptions(
        form="hybrid", loss="likelihood", epochs=10, members=8, scoring_members=4
    )
    model = train(simulate(District(schools=12)), options, seed=0).model
    model.with_effect(PeerEffect(beta=1.08, assumed=True)).save(folder)


if __name__ == "__main__":
    main()
