"""How long rules that cannot hold take to be answered, beside plain lists of the same size.

python -m benchmarks.conflicts [--break-fewest]
"""

import argparse
import time
from itertools import combinations

import numpy as np
import pandas as pd

from peersim import ListOptions, assign_classes
from peersim.errors import InputError


def roster(pupils):
    rng = np.random.default_rng(0)
    ids, sexes = [f"P{at}" for at in range(pupils)], rng.choice(["F", "M"], pupils)
    return pd.DataFrame({"student_id": ids, "sex": sexes, "prior": rng.normal(60, 12, pupils)})


def rules(**pairs):
    rows = [(kind, f"P{a}", f"P{b}") for kind, own in pairs.items() for a, b in own]
    return pd.DataFrame(rows, columns=["rule", "student_id", "other"])


def one_huge_block():
    others = (np.arange(2000) + np.random.default_rng(0).integers(1, 2000, 2000)) % 2000
    return roster(2000), 64, rules(together=enumerate(others))


def all_apart():
    ordinary = np.random.default_rng(0).permutation(1000)[:400].reshape(-1, 2)
    apart = [*ordinary[:150], *combinations(range(0, 990, 30), 2)]
    return roster(1000), 32, rules(apart=apart, together=ordinary[150:])


def grades_without_room():
    """The pupils with an A must be together in eights, and a class's share of them is six."""
    pupils = roster(2000).assign(prior=np.repeat(list("ABCDE"), 400))
    return pupils, 64, rules(together=[(at, at + 1) for at in range(80) if (at + 1) % 8])


def all_in_threes():
    return roster(200), 8, rules(together=[(at, at + 1) for at in range(199) if (at + 1) % 3])


CASES = (one_huge_block, all_apart, grades_without_room, all_in_threes)


def answer(pupils, classes, given, **options):
    """The lists, or the error."""
    scale = "score" if pupils["prior"].dtype == float else None
    options = ListOptions(prior_scale=scale, **options)
    try:
        return assign_classes(pupils, classes=classes, rules=given, options=options)
    except InputError as error:
        return error


def timed(*case, **options):
    """The CPU time leaves out the solver's process, which these cases do not need."""
    start = time.process_time()
    result = answer(*case, **options)
    return result, time.process_time() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--break-fewest", action="store_true")
    options = vars(parser.parse_args())
    # The first search loads the compiled code.
    answer(roster(40).assign(prior=list("AB") * 20), 2, None)
    print("| Case | Plain lists, CPU s | Answer, CPU s | Ratio | Answer |\n|---|---|---|---|---|")
    for case in CASES:
        pupils, classes, given = case()
        plain = timed(pupils, classes, None)[1]
        result, seconds = timed(pupils, classes, given, **options)
        if isinstance(result, InputError):
            said = f"Refused in {len(str(result).splitlines())} lines"
        else:
            said = f"Lists that break {len(result.broken)} rules"
        cells = (case.__name__, f"{plain:.2f}", f"{seconds:.2f}", f"{seconds / plain:.2f}", said)
        print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
