"""A lottery with every departure at once, and its within-class regression written plainly."""

import numpy as np
import pandas as pd
from linearmodels.iv import IV2SLS

from peersim.data.friendship import exposure_in_classes
from peersim.effects.channels.lottery import redraw_lottery
from tests.effects.builders import cohort_of, draw_pupils
from tests.effects.channels.districts import QUICK, network, seatings

YEAR = ["school_id", "cohort"]


def messy_cohort():
    """Two cohorts with the same class names, switchers, late arrivals, leavers and weights."""
    rng = np.random.default_rng(1)
    pupils = pd.concat(
        [draw_pupils(year, 8, classes=(2, 3)).assign(cohort=year) for year in (2024, 2025)],
        ignore_index=True,
    )
    pupils["student_id"] = pupils.index.astype(str)
    pupils["class_id"] = pupils.groupby(YEAR)["class_id"].transform(lambda c: pd.factorize(c)[0])
    pupils["assigned_class"] = pupils["class_id"].astype(float).mask(rng.random(len(pupils)) < 0.03)
    moves = rng.random(len(pupils)) < 0.1
    pupils["class_id"] = pupils["class_id"].mask(moves, pupils["class_id"] == 0).astype(int)
    pupils["outcome"] = pupils["outcome"].mask(rng.random(len(pupils)) < 0.08)
    return cohort_of(pupils.assign(weight=rng.uniform(0.3, 3, len(pupils))))


def seated(cohort, pupils, labels, trait=None):
    """Exposure and the classmates' mean trait, were `pupils` in the classes `labels`."""
    pupils = pupils.assign(trait=pupils["prior"] if trait is None else trait)
    pupils = pupils.assign(room=pupils["school_id"] + pupils["cohort"] + labels.astype(str))
    utility, rooms = network(cohort), pd.factorize(pupils["room"])[0]
    rows, values, exposure = pupils.index.values, pupils["trait"].values, np.empty(len(pupils))
    for year in pupils.groupby(YEAR).indices.values():
        exposure[year] = exposure_in_classes(utility(rows[year]), values[year], rooms[year])
    pupils = pupils.assign(p=exposure)
    room = pupils.groupby("room")["trait"]
    return pupils.assign(
        mean=(room.transform("sum") - pupils["trait"]) / (room.transform("size") - 1)
    )


def plain_design(cohort, outcome, trait=None):
    """The pupils who have `outcome`, with columns made in pandas from peersim's own redraws."""
    lottery = redraw_lottery(cohort, network(cohort), QUICK, seed=0)
    pupils = cohort.students.iloc[lottery.rows]
    draws = [seated(cohort, pupils, pd.Series(c, pupils.index), trait) for c in seatings(lottery).T]
    real, outcome = draws[0], outcome[pupils.index].dropna()
    assert real.groupby("room")["assigned_class"].nunique().eq(1).all()
    expected = {name: sum(draw[name] for draw in draws) / len(draws) for name in ("p", "mean")}
    weight = pupils["weight"][outcome.index]

    def within(values, rooms):
        values, rooms = values[outcome.index], rooms[outcome.index]
        totals = (values * weight).groupby(rooms).transform("sum")
        return values - totals / weight.groupby(rooms).transform("sum")

    luck = [within(draw["p"] - expected["p"], draw["room"]) for draw in draws]
    instrument = within(luck[0] - sum(luck) / len(luck), real["room"]).rename("luck")
    return real.assign(
        attended=seated(cohort, cohort.students, cohort.students["class_id"], trait)["p"],
        luck=instrument,
        y=outcome,
        year=real["school_id"] + real["cohort"],
        prior2=real["prior"] ** 2,
        prior3=real["prior"] ** 3,
        mu=expected["p"],
        expected_mean=expected["mean"],
    ).loc[outcome.index]


def plain_fit(pupils, regressor, instrument="luck", effects="room", further=()):
    """Weighted 2SLS in linearmodels."""
    controls = pupils[["prior", "prior2", "prior3", "x", "mu", "expected_mean", "mean", *further]]
    controls = controls.join(pd.get_dummies(pupils[effects], dtype=float))
    parts = (pupils["y"], controls, pupils[regressor], pupils[instrument])
    return IV2SLS(*parts, weights=pupils["weight"]).fit()
