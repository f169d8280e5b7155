"""How even the classes of lists without a model are, here and in another release.

python -m benchmarks.wishes_balance CHECKOUT [--spain FOLDER]
"""

import argparse
from pathlib import Path

import numpy as np

from benchmarks.releases import HERE, run_in
from benchmarks.wishes_cases import cases
from peersim.assign import Rules, check_rules
from peersim.assign.balance.goals import even_goals
from peersim.assign.rules.constraints import constrain

FIVE_SEEDS = """
from peersim.assign import Rules, balanced_lists
prior, female, classes, pairs = given
terms = {"classes": classes, "female": female, "rules": Rules(**pairs)}
result = [balanced_lists(prior, seed=seed, **terms) for seed in range(5)]
"""


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("--spain", type=Path)
    options = parser.parse_args()
    print("| Case | Without a wish | Unevenness | There: without a wish | Unevenness |")
    print("|---" + "|--:" * 4 + "|")
    for name, case in comparable(cases(options.spain)):
        sides = (measured(case, checkout) for checkout in (HERE, options.checkout))
        print(f"| {name} | {' | '.join(f'{x:.2f}' for side in sides for x in side)} |", flush=True)


def comparable(found):
    """Release 0.2.0 has no `avoid`, and meets far fewer wishes in the largest cases."""
    for name, case in found.items():
        if name.endswith("1 clustered"):
            yield f"{name.split(',')[0]}, no wishes", case._replace(pairs=case.pairs | {"wish": []})
        if "avoid" not in case.pairs and len(case.prior) < 1000:
            yield name, case


def measured(case, checkout):
    """Means over the seeds: the pupils without a wish, and the sum that the search lowers."""
    terms = {"classes": case.classes, "female": case.female, "rules": Rules(**case.pairs)}
    goals = even_goals(case.prior, constrain(len(case.prior), **terms), {})

    def scores(labels):
        totals = np.eye(case.classes)[labels].T @ goals.values
        unevenness = np.maximum(goals.low - totals, totals - goals.high).clip(0).sum()
        return len(check_rules(labels, **terms).without_wish), unevenness

    return np.mean([scores(labels) for labels in run_in(checkout, FIVE_SEEDS, tuple(case))], axis=0)


if __name__ == "__main__":
    main()
