"""Lists without a model against OR-Tools' CP-SAT, on wishes and `avoid`.

python -m benchmarks.wishes [--spain FOLDER] [--keep FILE] [--only TEXT ...] [--seconds N]

FOLDER holds the Spanish school. CP-SAT's results are read from FILE, and added to it if new.
"""

import argparse
import json
import time
from pathlib import Path

import numpy as np

from benchmarks.wishes_cases import cases
from peersim.assign import Rules, balanced_lists, check_optimality, check_rules

SEEDS = 5
# A minute on two cores.
CPU_SECONDS = 120


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--spain", type=Path)
    parser.add_argument("--keep", type=Path)
    parser.add_argument("--only", nargs="+", default=[""])
    parser.add_argument("--seconds", type=float, default=CPU_SECONDS, help="for CP-SAT")
    options = parser.parse_args()
    print(
        "| Case | peersim | Its bound | CPU seconds (before balancing) | CP-SAT by then "
        "| CP-SAT in the end | Its bound | CPU seconds |"
    )
    print("|---" * 8 + "|")
    ours(cases()["100/4, 1 clustered"], 0)
    for name, case in cases(options.spain).items():
        if any(text in name for text in options.only):
            print(row(name, case, peer(name, case, options.keep, options.seconds)), flush=True)


def ours(case, seed):
    terms = {"classes": case.classes, "female": case.female, "rules": Rules(**case.rules)}
    start, reports = time.process_time(), []

    def report(share):
        reports.append((share, time.process_time() - start))

    labels = balanced_lists(case.prior, seed=seed, progress=report, **terms)
    seconds = time.process_time() - start
    # The second half of the work is balancing, which gives up no wish.
    before_balancing = next(when for share, when in reports if share > 0.5)
    assert not check_rules(labels, **terms).broken
    return check_optimality(labels, **terms), (before_balancing, seconds)


def peer(name, case, file, seconds):
    kept = json.loads(file.read_text()) if file and file.exists() else {}
    if name not in kept:
        from benchmarks.wishes_cp_sat import solve

        kept[name] = solve(case, seconds)
        if file:
            file.write_text(json.dumps(kept))
    return kept[name]


def row(name, case, theirs):
    def shown(sharing, without_wish):
        return f"{sharing} + {without_wish}" if "avoid" in case.rules else str(without_wish)

    def after(seconds):
        found = [missed for when, *missed in theirs["found"] if when <= seconds]
        return shown(*found[-1]) if found else "no lists"

    found, times = zip(*(ours(case, seed) for seed in range(SEEDS)), strict=True)
    missed = sorted((x.sharing, x.without_wish) for x in found)
    before_balancing, seconds = np.mean(times, axis=0)
    cells = (
        name,
        " to ".join(dict.fromkeys((shown(*missed[0]), shown(*missed[-1])))),
        shown(found[0].least_sharing, found[0].least_without_wish),
        f"{seconds:.1f} ({before_balancing:.1f})",
        after(seconds),
        after(np.inf),
        shown(*theirs["bound"]),
        f"{theirs['seconds']:.1f}",
    )
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    main()
