"""How the within-class estimate and the verdict hold when pupils switch class or leave.

Run as `python -m benchmarks.lotteries`. Each simulated district has 40 schools of two classes of
about 30, and the true network is used.
"""

import argparse
from dataclasses import replace

import pandas as pd

from peersim import Cohort, Effects, EffectsOptions, estimate_effects
from tests.effects.channels.lotteries import (
    lottery_district,
    with_effect,
    with_leavers,
    with_switchers,
)

OPTIONS = EffectsOptions(
    lottery_draws=99, permutations=39, specifications={}, heterogeneity={}, traits=()
)


def estimate(cohort: Cohort, seed: int) -> Effects:
    cohort = replace(cohort, controls=())
    return estimate_effects(cohort, options=OPTIONS, model=cohort.truth.utility, seed=seed)


def one_district(seed: int) -> list[dict[str, object]]:
    cohort = lottery_district(seed)
    switched = with_switchers(cohort)
    unrecorded = replace(switched, students=switched.students.drop(columns="assigned_class"))
    cases = [
        ("Switchers, not recorded", 0, unrecorded),
        ("Switchers, recorded", 0, switched),
        ("Switchers, recorded", 1.08, with_effect(switched, 1.08)),
        ("Weak leavers, unlucky in friends", 0, with_leavers(cohort, seed, "unlucky")),
        ("Weak leavers, lucky in friends", 0, with_leavers(cohort, seed, "lucky")),
        ("Leavers by chance", 0, with_leavers(cohort, seed)),
    ]
    return [
        {
            "case": name,
            "true β": beta,
            "mean β": effects.within_class.beta,
            "coverage, %": 100 * (beta in effects.within_class.confidence_set),
            "attrition test rejects, %": 100 * effects.departures.selective_attrition,
            "regrouping supported, %": 100 * effects.verdict.supports_regrouping,
            **{f"β, filled {key}": one.beta for key, one in effects.departures.filled.items()},
        }
        for name, beta, case in cases
        for effects in [estimate(case, seed)]
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--districts", type=int, default=300)
    rows = [row for seed in range(parser.parse_args().districts) for row in one_district(seed)]
    print(pd.DataFrame(rows).groupby(["case", "true β"], sort=False).mean().round(2).to_string())


if __name__ == "__main__":
    main()
