"""Year groups with wishes and conflicts: simulated ones, and a real one."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

OLD_CLASS = 25


class Case(NamedTuple):
    prior: np.ndarray
    female: np.ndarray
    classes: int
    pairs: dict


def cases(spain=None, seed=0):
    found = {"300/10, 2 random": at_random(300, 10, seed)}
    for pupils, classes in ((100, 4), (300, 10), (2000, 67)):
        for wishes in (1, 2, 3):
            found[f"{pupils}/{classes}, {wishes} clustered"] = clustered(
                pupils, classes, wishes, seed
            )
    found["100/4, 2 clustered, avoid"] = with_avoid(clustered(100, 4, 2, seed), seed)
    found["75/3, 2 clustered, dense avoid"] = with_dense_avoid(clustered(75, 3, 2, seed), seed)
    if spain is not None:
        found["Spanish year"] = spanish(spain, "apart", None)
        found["Spanish year, 1 wish, avoid"] = spanish(spain, "avoid", 1)
    return found


def at_random(pupils, classes, seed):
    """Two wishes for anyone of the same sex, and half as many `apart` rules as pupils."""
    rng, female = np.random.default_rng(seed), np.arange(pupils) % 2.0
    wish = []
    for pupil in range(pupils):
        others = np.setdiff1d(np.flatnonzero(female == female[pupil]), pupil)
        wish += [(pupil, int(friend)) for friend in rng.choice(others, 2, replace=False)]
    apart = [tuple(rng.choice(pupils, 2, replace=False).tolist()) for _ in range(pupils // 2)]
    return Case(rng.random(pupils), female, classes, {"wish": wish, "apart": apart})


def clustered(pupils, classes, wishes, seed):
    """Most wishes stay in a circle of about four of one sex, and most others in the old class.

    Half as many pairs as pupils must be apart, each from one old class.
    """
    rng = np.random.default_rng([seed, pupils, wishes])
    female, old = rng.permutation(pupils) % 2.0, np.arange(pupils) // OLD_CLASS
    circle = rng.integers(3, size=pupils)
    wish = []
    for pupil in range(pupils):
        same_sex = female == female[pupil]
        near = same_sex & (old == old[pupil])
        groups = (near & (circle == circle[pupil]), near, same_sex, same_sex | True)
        odds = sum(w * g / g.sum() for w, g in zip((0.6, 0.25, 0.1, 0.05), groups, strict=True))
        odds[pupil] = 0
        friends = rng.choice(pupils, wishes, replace=False, p=odds / odds.sum())
        wish += [(pupil, int(friend)) for friend in friends]
    firsts = OLD_CLASS * rng.integers(pupils // OLD_CLASS, size=pupils // 2)
    apart = [tuple((first + rng.choice(OLD_CLASS, 2, replace=False)).tolist()) for first in firsts]
    return Case(rng.random(pupils), female, classes, {"wish": wish, "apart": apart})


def with_avoid(case, seed):
    """The conflicts are soft, and in four groups of six everyone avoids everyone."""
    groups = np.random.default_rng(seed).choice(len(case.prior), (4, 6), replace=False).tolist()
    avoid = case.pairs["apart"] + [pair for group in groups for pair in combinations(group, 2)]
    return case._replace(pairs={"wish": case.pairs["wish"], "avoid": avoid})


def with_dense_avoid(case, seed):
    """Each pupil avoids five others, which is far more than three classes can part."""
    rng, pupils = np.random.default_rng(seed), len(case.prior)
    steps = [1 + rng.choice(pupils - 1, 5, replace=False) for _ in range(pupils)]
    avoid = [(one, int(other)) for one in range(pupils) for other in (one + steps[one]) % pupils]
    return case._replace(pairs={"wish": case.pairs["wish"], "avoid": avoid})


def spanish(folder, conflicts, wishes):
    """The first year, with its conflicts as the given kind, and so many wishes a pupil at most."""
    pupils = pd.read_csv(folder / "students.csv").query("school_id == 'year1'")
    position = pd.Series(range(len(pupils)), index=pupils["student_id"])

    def pairs(name, most=None):
        ids = pd.read_csv(folder / f"{name}.csv", header=0, names=["one", "other"])
        known = ids.apply(lambda column: column.map(position)).dropna().astype(int)
        kept = known.groupby("one").head(most or len(known))
        return list(kept.itertuples(index=False, name=None))

    rules = {conflicts: pairs("conflicts"), "wish": pairs("nominations", wishes)}
    return Case(pupils["crt"].to_numpy(float), pupils["female"].to_numpy(float), 5, rules)
