"""Small districts whose network is known, and the within-class estimate written plainly."""

from dataclasses import replace

import numpy as np
import pandas as pd
from linearmodels.iv import IV2SLS

from peersim.data.friendship import exposure_in_classes
from peersim.effects import EffectsOptions, estimate_effects
from tests.effects.builders import classmates_mean, cohort_of, draw_pupils

QUICK = EffectsOptions(
    lottery_draws=39, permutations=39, bootstrap_draws=39, specifications={}, heterogeneity={}
)


def network(cohort):
    """Pupils like their own sex, and those close to them in `x`."""
    female, x = cohort.column("female"), np.nan_to_num(cohort.column("x"))
    return lambda rows: 2.0 * (female[rows, None] == female[rows]) - abs(x[rows, None] - x[rows])


def district(seed=0, schools=12, *, friends=0.0, classmates=0.0, gaps=False, **shape):
    """One to three unequal classes a school. `gaps` empties some priors, outcomes and controls."""
    pupils = draw_pupils(seed, schools, beta=0, **shape)
    if gaps:
        rng = np.random.default_rng(seed)
        for name in ("prior", "outcome", "x"):
            pupils[name] = pupils[name].mask(rng.random(len(pupils)) < 0.08)
    cohort = cohort_of(pupils)
    exposure, mean = cohort.exposure(network(cohort)), classmates_mean(pupils)
    outcome = pupils["outcome"] + friends * exposure + classmates * mean
    return cohort_of(pupils.assign(exposure=exposure, mean=mean, outcome=outcome))


def run(cohort, model=None, **options):
    return estimate_effects(
        cohort, options=replace(QUICK, **options), model=model or network(cohort)
    )


def seatings(lottery):
    return np.vstack([make().classes for _, make in lottery.recipes()])


class Plain:
    """Draw by draw in pandas, and fitted by linearmodels with a dummy for each class or school."""

    def __init__(self, cohort, lottery, keep=None):
        pupils = cohort.students.iloc[lottery.rows].assign(row=lottery.rows)
        self.draws = [self._seated(cohort, pupils, labels) for labels in seatings(lottery).T]
        needed = ["outcome", "prior", "x", "exposure"]
        self.keep = self.draws[0][needed].notna().all(axis=1) & (True if keep is None else keep)
        self.keep = self.keep[pupils.index]
        expected = self.expected("exposure")
        luck = [(draw["exposure"] - expected)[self.keep] for draw in self.draws]
        luck = pd.concat(
            [
                p - p.groupby(d["room"]).transform("mean")
                for p, d in zip(luck, self.draws, strict=True)
            ],
            axis=1,
        ).fillna(0)
        luck = luck.sub(luck.mean(axis=1), axis=0)
        self.pupils = self.draws[0][self.keep].assign(
            prior2=pupils["prior"] ** 2,
            prior3=pupils["prior"] ** 3,
            **{f"expected_{n}": self.expected(n) for n in ("exposure", "mean", "rank", "same_sex")},
        )
        self.instruments = luck - luck.groupby(self.pupils["room"]).transform("mean")

    def expected(self, name):
        return pd.concat([draw[name] for draw in self.draws], axis=1).mean(axis=1)

    def controls(self, effects, *further):
        names = ["prior", "prior2", "prior3", "x", "expected_exposure", "expected_mean", "mean"]
        names += [prefix + name for name in further for prefix in ("", "expected_")]
        return self.pupils[names].join(pd.get_dummies(self.pupils[effects], dtype=float))

    def fit(self, effects, *further):
        pupils, instrument = self.pupils, self.instruments.iloc[:, 0].rename("luck")
        controls = self.controls(effects, *further)
        return IV2SLS(pupils["outcome"], controls, pupils["exposure"], instrument).fit()

    @staticmethod
    def _seated(cohort, pupils, labels):
        pupils = pupils.assign(label=labels.astype(int))
        pupils["room"] = pupils["school_id"] + "/" + pupils["label"].astype(str)
        pupils["exposure"] = np.concatenate(
            [
                exposure_in_classes(
                    network(cohort)(one["row"].values), one["prior"].values, one["label"].values
                )
                for _, one in pupils.groupby("school_id", sort=False)
            ]
        )
        for name, keys in (("mean", ["room"]), ("same_sex", ["room", "female"])):
            prior, group = pupils["prior"], pupils.groupby(keys)["prior"]
            others = group.transform("count") - prior.notna()
            pupils[name] = (group.transform("sum") - prior.fillna(0)) / others.where(others > 0)
        room = pupils.groupby("room")["prior"]
        return pupils.assign(rank=(room.rank() - 1) / (room.transform("count") - 1))
