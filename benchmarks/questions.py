"""Coverage for named friends, another trait, a further outcome and thirds; the test of linearity.

Run as `python -m benchmarks.questions`, or with `--time` for the cost of a further outcome. Each
simulated district has 40 schools of two classes of about 30. The friends whom pupils name act, in a
straight line. Pupils with an unrecorded ambition name stronger and calmer friends, and do better
anyway. The model knows the rest of the rule of friendship.

The effect of named friends is known. Where the regressor is predicted exposure, the truth is the
mean, over all districts, of the estimate for an outcome that holds the friends' effect alone.
"""

import argparse
import time
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd

from peersim import Cohort, District, EffectsOptions, estimate_effects, simulate
from peersim.data.friendship import draw_friends
from peersim.effects.channels.design import channel_design
from peersim.effects.channels.lottery import redraw_lottery
from peersim.effects.channels.thirds import estimate_thirds, share_term
from peersim.effects.channels.variants import of_named_friends
from peersim.effects.study import Study
from peersim.effects.terms import Terms
from tests.effects.builders import with_columns
from tests.effects.channels.lotteries import lottery_district, named_mean

OPTIONS = EffectsOptions(lottery_draws=39, bootstrap_draws=399)
BETA, ROWDY, ABSENT = 1.08, -0.5, -4.0


def district(seed: int) -> Cohort:
    cohort, rng = replace(lottery_district(seed), controls=()), np.random.default_rng([seed, 2])
    ambition, prior = rng.normal(size=len(cohort)), cohort.column("prior")
    rowdy = 1.0 * (rng.random(len(cohort)) < 0.35 - 0.2 * prior)
    pairs = []
    for rows in cohort.classes:
        taste = ambition[rows, None] * (2 * prior[rows] - rowdy[rows])
        friends = rows[draw_friends(cohort.truth.utility(rows) + taste, 3, rng)]
        pairs.append(np.column_stack([np.repeat(rows, 3), friends.ravel()]))
    cohort = replace(with_columns(cohort, rowdy=rowdy), nominations=np.vstack(pairs))
    alone, named = cohort.column("outcome") + 0.3 * ambition, named_mean(cohort)
    absent = rng.poisson(6, len(cohort)) - ambition + ABSENT * named
    return with_columns(
        cohort,
        outcome=alone + BETA * named,
        disturbed=alone + ROWDY * named_mean(cohort, "rowdy"),
        absent=np.where(rng.random(len(cohort)) < 0.1, np.nan, absent),
    )


def one_district(seed: int) -> tuple[list[dict[str, object]], dict[str, float]]:
    cohort, rows = district(seed), []
    redraw = partial(redraw_lottery, cohort, cohort.truth.utility, OPTIONS, seed=seed)

    def add(name, estimate, truth):
        found = {"mean": estimate.beta, "set": estimate.confidence_set}
        rows.append({"estimate": name, "truth": truth} | found)

    def designs(terms):
        lottery = redraw(values=terms.values(terms.trait))
        return partial(channel_design, terms, lottery, OPTIONS, seed=seed, always_randomize=False)

    study, named = Study(cohort, None, OPTIONS, seed), named_mean(cohort)
    terms, design = study.terms, designs(study.terms)
    observed = of_named_friends(study, cohort.nominations, design)
    add("Named friends' prior", observed.estimate, BETA)
    absent = design(needed={"absent": terms.values("absent")})
    truth = absent.within_class(ABSENT * named).beta
    add("A further outcome", absent.within_class(terms.values("absent")), truth)

    disturbed = with_columns(cohort, outcome=cohort.column("disturbed"))
    rowdy = Study(disturbed, None, replace(OPTIONS, peer_trait="rowdy"), seed)
    of_rowdy = designs(rowdy.terms)
    observed = of_named_friends(rowdy, cohort.nominations, of_rowdy)
    add("Named friends' trait", observed.estimate, ROWDY)
    main = of_rowdy()
    truth = main.within_class(ROWDY * named_mean(cohort, "rowdy")).beta
    add("Likely friends' trait", main.within_class(rowdy.terms.values("outcome")), truth)

    shares = cache(lambda values: redraw(values=np.frombuffer(values)))
    thirds, pure = (
        estimate_thirds(one, design(), lambda values: shares(values.tobytes()))
        for one in (terms, Terms(with_columns(cohort, outcome=BETA * named)))
    )
    for cell, estimate in thirds.effects.items():
        add(share_term(*cell), estimate, pure.effects[cell].beta)
    regressors = np.column_stack([named, cohort.column("prior"), np.ones(len(cohort))])
    return rows, {
        "linearity is rejected, %": 100 * (thirds.linearity_p <= 0.05),
        "OLS on named friends' prior": np.linalg.lstsq(regressors, terms.values("outcome"))[0][0],
    }


def cost_of_an_outcome(schools: int, count: int = 4) -> float:
    """As a share of step 2's CPU time with one outcome. Other pupils lack each further one."""
    cohort, rng = simulate(District(schools=schools)), np.random.default_rng(0)
    further = {
        f"later_{number}": np.where(rng.random(len(cohort)) < 0.1, np.nan, rng.random(len(cohort)))
        for number in range(count)
    }
    cohort = with_columns(cohort, **further)

    def seconds(outcomes: tuple[str, ...]) -> float:
        start = time.process_time()
        options = EffectsOptions(outcomes=outcomes)
        estimate_effects(cohort, options=options, model=cohort.truth.utility)
        return time.process_time() - start

    return (seconds(tuple(further)) / seconds(()) - 1) / count


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--districts", type=int, default=300)
    parser.add_argument("--time", action="store_true")
    arguments = parser.parse_args()
    if arguments.time:
        for schools in (District().schools, 220):
            print(f"{schools} schools: a further outcome adds {cost_of_an_outcome(schools):.0%}")
        return
    estimates, others = zip(*map(one_district, range(arguments.districts)), strict=True)
    table = pd.DataFrame([row for rows in estimates for row in rows])
    table["truth"] = table.groupby("estimate")["truth"].transform("mean")
    table["coverage, %"] = [100 * (row.truth in row.set) for row in table.itertuples()]
    print(table.drop(columns="set").groupby("estimate", sort=False).mean().round(2).to_string())
    print(pd.DataFrame(others).mean().round(2).to_string())


if __name__ == "__main__":
    main()
