"""The paper's tests of random assignment within each school: likelihood ratio and Pearson."""

import numpy as np
import pandas as pd
from scipy.special import chdtrc, rel_entr

from peersim.arrays import FloatArray, IntArray
from peersim.effects.terms import Terms

_COLUMNS = ["trait", "school_id", "statistic", "df", "p_value"]


def school_tests(
    terms: Terms, traits: dict[str, FloatArray], *, seed: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Both tests, a row a trait and school. A trait is split at its median; NaN is unknown.

    A school is left out if it has one class, or pupils on only one side of the split.
    """
    rng, schools = np.random.default_rng(seed), terms.year_groups
    ids = {schools[rows[0]]: name for name, rows in terms.cohort.year_groups.items()}
    likelihood_ratio, pearson = [], []
    for name, trait in traits.items():
        known = ~np.isnan(trait)
        classes = terms.classes[known]
        sizes, counts = np.bincount(classes), np.bincount(classes, _high(trait[known]))
        for school, members in _classes_by_school(schools[known], classes).items():
            size, count = sizes[members].tolist(), counts[members].tolist()
            if len(members) > 1 and 0 < sum(count) < sum(size):
                drawn = int(rng.integers(len(members)))
                likelihood_ratio.append((name, ids[school], _ratio(size, count, drawn), 1))
                pearson.append((name, ids[school], _pearson(size, count), len(members) - 1))
    return _with_p_values(likelihood_ratio), _with_p_values(pearson)


def _high(trait: FloatArray) -> FloatArray:
    middle = np.median(trait)
    return np.asarray(trait >= middle if middle == trait.max() else trait > middle, float)


def _classes_by_school(schools: IntArray, classes: IntArray) -> dict[int, list[int]]:
    members: dict[int, list[int]] = {}
    for row in np.unique(classes, return_index=True)[1]:
        members.setdefault(schools[row], []).append(classes[row])
    return members


def _ratio(sizes: list[int], counts: list[int], drawn: int) -> float:
    """−2 log LR of the drawn class holding its share of the pupils with the trait."""
    total, inside = sum(counts), counts[drawn]
    expected = total * sizes[drawn] / sum(sizes)
    return max(2 * (rel_entr(inside, expected) + rel_entr(total - inside, total - expected)), 0.0)


def _pearson(sizes: list[int], counts: list[int]) -> float:
    share = sum(counts) / sum(sizes)
    squares = sum(
        (count - size * share) ** 2 / size for size, count in zip(sizes, counts, strict=True)
    )
    return squares / (share * (1 - share))


def _with_p_values(tests: list[tuple[str, str, float, int]]) -> pd.DataFrame:
    return pd.DataFrame([(*test, chdtrc(test[3], test[2])) for test in tests], columns=_COLUMNS)
