"""How well a lottery among good lists measures β, beside a plain lottery.

Run as `python -m benchmarks.good_lists`. Twenty simulated schools of 120 pupils in four classes
make their lists once. Each study then draws one list for each school, and new outcomes.
"""

import argparse
from dataclasses import replace

import numpy as np
import pandas as pd

from peersim import EffectsOptions
from peersim.arrays import IntArray
from peersim.effects.channels.design import channel_design
from peersim.effects.channels.lottery import redraw_lottery
from peersim.effects.terms import Terms
from tests.effects.channels.ambition import School, study

OPTIONS = EffectsOptions(lottery_draws=199)
BETA = 1.08


def measure(
    schools: list[School], lists: list[IntArray], studies: int, *, as_plain: bool = False
) -> dict[str, float]:
    rows = []
    for seed in range(studies):
        cohort, utility = study(schools, lists, 0.0, np.random.default_rng(seed))
        cohort = replace(cohort, lottery=None) if as_plain else cohort
        lottery = redraw_lottery(cohort, utility, OPTIONS, seed=seed)
        design, outcome = channel_design(Terms(cohort), lottery, OPTIONS), cohort.column("outcome")
        none = design.within_class(outcome)
        real = design.within_class(outcome + BETA * cohort.exposure(utility))
        rows.append(
            {
                "mean β (true 0)": none.beta,
                "standard error": none.std_error,
                "covers 0, %": 100 * (0 in none.confidence_set),
                f"covers {BETA}, %": 100 * (BETA in real.confidence_set),
            }
        )
    found = pd.DataFrame(rows)
    met = np.mean([school.wishes_met(own) for school, own in zip(schools, lists, strict=True)])
    return {**found.mean(), "SD of β": found["mean β (true 0)"].std(), "with a wish, %": 100 * met}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=300)
    studies, schools = parser.parse_args().studies, [School.draw(seed) for seed in range(20)]
    rng, good = np.random.default_rng(0), [school.good_lists(20) for school in schools]
    plain = [rng.permuted(np.tile(own[:, :1], 200), axis=0) for own in good]
    cases = {
        "A plain lottery": (plain, False),
        "20 good lists, analysed as a plain lottery": (good, True),
        **{
            f"{count} good lists": ([own[:, :count] for own in good], False)
            for count in (3, 10, 20)
        },
        "20 good lists, effort 0.1": ([school.good_lists(20, 0.1) for school in schools], False),
    }
    found = {
        name: measure(schools, lists, studies, as_plain=as_plain)
        for name, (lists, as_plain) in cases.items()
    }
    print(pd.DataFrame(found).T.round(2).to_string())


if __name__ == "__main__":
    main()
