"""How the within-class interval and its placebos hold when schools are few.

Run as `python -m benchmarks.within_class`. Each simulated school has two classes of about 25, and
the true network is used.
"""

import argparse

import numpy as np
import pandas as pd

from peersim.data.simulator.district import District, simulate
from peersim.effects import EffectsOptions
from peersim.effects.channels.design import channel_design
from peersim.effects.channels.lottery import redraw_lottery
from peersim.effects.terms import Terms

OPTIONS = EffectsOptions(lottery_draws=199)
PLACEBO = "father_education"
SHOCK_SD = 0.2
"""Of a shock that the girls of a class share, and of another for its boys."""


def one_district(schools: int, seed: int) -> dict[str, float]:
    district = District(schools=schools, class_size=25, one_class_share=0, randomized_share=1)
    cohort = simulate(district, seed=seed)
    terms, outcome = Terms(cohort), cohort.column("outcome")
    lottery = redraw_lottery(cohort, cohort.truth.utility, OPTIONS, seed=seed)
    design = channel_design(terms, lottery, OPTIONS)
    groups = 2 * cohort.class_codes + cohort.column("female").astype(int)
    shocks = np.random.default_rng(seed).normal(0, SHOCK_SD, groups.max() + 1)[groups]
    others = tuple(name for name in cohort.controls if name != PLACEBO)
    placebo = channel_design(terms, lottery, OPTIONS, controls=others)
    estimate = design.within_class(outcome)
    return {
        "Half-width": np.ptp(estimate.interval) / 2,
        "Coverage": district.beta in estimate.confidence_set,
        "With shocks": district.beta in design.within_class(outcome + shocks).confidence_set,
        "Placebo rejects": placebo.within_class(cohort.column(PLACEBO)).excludes_zero,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--schools", type=int, nargs="+", default=[2, 4, 8])
    parser.add_argument("--districts", type=int, default=500)
    arguments = parser.parse_args()
    print("| Schools | Median half-width | Coverage, % | With shocks, % | Placebo rejects, % |")
    print("|--:|--:|--:|--:|--:|")
    for schools in arguments.schools:
        found = pd.DataFrame(one_district(schools, seed) for seed in range(arguments.districts))
        width = found.pop("Half-width").median()
        rates = " | ".join(f"{100 * rate:.1f}" for rate in found.mean())
        print(f"| {schools} | {width:.1f} | {rates} |", flush=True)


if __name__ == "__main__":
    main()
