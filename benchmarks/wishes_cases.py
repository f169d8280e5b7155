"""Year groups with wishes and conflicts: simulated ones, and a real one."""

from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

OLD_CLASS = 25
ALL_WISHES = Path(__file__).parents[1] / "tests/cases/all-wishes"


class Case(NamedTuple):
    prior: np.ndarray
    female: np.ndarray
    classes: int
    rules: dict


def cases(spain=None, seed=0):
    found = {"300/10, 2 random": at_random(300, 10, seed)}
    for pupils, classes in ((100, 4), (300, 10), (2000, 67)):
        for wishes in (1, 2, 3):
            found[f"{pupils}/{classes}, {wishes} clustered"] = clustered(
                pupils, classes, wishes, seed
            )
    found["100/4, 2 clustered, avoid"] = with_avoid(clustered(100, 4, 2, seed), seed)
    found["75/3, 2 clustered, dense avoid"] = with_dense_avoid(clustered(75, 3, 2, seed), seed)
    found["all-wishes"] = all_wishes()
    found["100/4, with spreads"] = with_spreads(clustered(100, 4, 2, seed), seed)
    found["150/6, with groups"] = with_groups(clustered(150, 6, 2, seed), seed)
    found["300/10, with spreads"] = with_spreads(clustered(300, 10, 3, seed), seed)
    found["500/17, with groups"] = with_groups(clustered(500, 17, 3, seed), seed)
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
    avoid = case.rules["apart"] + [pair for group in groups for pair in combinations(group, 2)]
    return case._replace(rules={"wish": case.rules["wish"], "avoid": avoid})


def with_dense_avoid(case, seed):
    """Each pupil avoids five others, which is far more than three classes can part."""
    rng, pupils = np.random.default_rng(seed), len(case.prior)
    steps = [1 + rng.choice(pupils - 1, 5, replace=False) for _ in range(pupils)]
    avoid = [(one, int(other)) for one in range(pupils) for other in (one + steps[one]) % pupils]
    return case._replace(rules={"wish": case.rules["wish"], "avoid": avoid})


def all_wishes():
    """Two random wishes each, so that circles of friends are scarce. Yet all can have one met."""
    roster = pd.read_csv(ALL_WISHES / "roster.csv")
    rows = pd.read_csv(ALL_WISHES / "rules.csv", index_col="rule")
    positions = rows.map(roster["student_id"].tolist().index)
    rules = {kind: positions.loc[kind].to_numpy().tolist() for kind in ("wish", "apart")}
    return Case(roster["prior"].to_numpy(float), roster["female"].to_numpy(float), 10, rules)


def with_cap(case, rng):
    """Two supported pupils for each class but one, and no class may have three."""
    supported = rng.permutation(len(case.prior)) < 2 * (case.classes - 1)
    return {**case.rules, "at_most": {"supported pupils": (supported, 2)}}


def with_spreads(case, seed):
    """A cap, and spreads of the old classes and of three languages."""
    rng, pupils = np.random.default_rng([seed, 1]), len(case.prior)
    old = (np.arange(pupils) // OLD_CLASS).astype(str)
    balance = {"old": old, "language": rng.choice(list("abc"), pupils, p=(0.7, 0.2, 0.1))}
    return case._replace(rules={**with_cap(case, rng), "balance": balance})


def with_groups(case, seed):
    """A cap, twins, pupils of small feeder schools never alone, and a few friends for certain."""
    rng, pupils = np.random.default_rng([seed, 2]), len(case.prior)
    order, count = rng.permutation(pupils), pupils // 50
    feeders = order[: 5 * count].reshape(count, 5)
    twins, certain = order[5 * count : 7 * count].reshape(count, 2), order[-count:]
    groups = {
        "never_alone": {f"feeder {at}": np.isin(range(pupils), x) for at, x in enumerate(feeders)},
        "together": twins.tolist(),
        "with_one_of": [pair for pair in case.rules["wish"] if pair[0] in certain],
    }
    return case._replace(rules={**with_cap(case, rng), **groups})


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
