"""Simulated pupils, with the means and spreads of the paper's summary table."""

import numpy as np
from scipy.special import betaincinv, expit, ndtr, ndtri

from peersim.arrays import FloatArray, IntArray
from peersim.data.simulator.worlds import Traits

FEATURES = (
    "female",
    "prior",
    "age",
    "rural",
    "local",
    "minority",
    "father_education",
    "mother_education",
    "persistence",
    "hobby_sport",
    "hobby_arts",
)

# The shares of fathers and of mothers at each of nine levels of education. They give the paper's
# mean levels of 4.33 and 4.07, and SDs near 2.
_FATHER = (0.01, 0.13, 0.40, 0.07, 0.03, 0.21, 0.06, 0.07, 0.02)
_MOTHER = (0.04, 0.16, 0.38, 0.07, 0.03, 0.19, 0.06, 0.06, 0.01)


def draw_traits(school: IntArray, rng: np.random.Generator) -> dict[str, FloatArray]:
    """The features of each pupil, and the `ability` that no survey records."""

    def mixed(shared: FloatArray, loading: float) -> FloatArray:
        return loading * shared + np.sqrt(1 - loading**2) * rng.normal(size=len(school))

    def by_school() -> FloatArray:
        return rng.normal(size=school.max() + 1)[school]

    ability = rng.normal(size=len(school))
    family = mixed(by_school(), 0.55)
    standing = mixed(ability, 0.5)
    female = _flag(mixed(standing, 0.15), 0.472)
    return {
        "ability": ability,
        "female": female,
        "prior": betaincinv(2.068, 1.065, ndtr(standing)),  # mean 0.660, SD 0.233
        "age": np.round(167.57 + 7.94 * mixed(-family, 0.3)),
        "rural": _flag(mixed(-family, 0.7), 0.504),
        "local": _flag(mixed(by_school(), 0.4), 0.8),
        "minority": _flag(mixed(by_school(), 0.6), 0.088),
        "father_education": _level(mixed(family, 0.8), _FATHER),
        "mother_education": _level(mixed(family, 0.8), _MOTHER),
        "persistence": mixed(standing, 0.3),
        "hobby_sport": (rng.random(len(school)) < 0.5 - 0.25 * female).astype(float),
        "hobby_arts": (rng.random(len(school)) < 0.25 + 0.25 * female).astype(float),
    }


def draw_own_answers(traits: Traits, rng: np.random.Generator) -> dict[str, FloatArray]:
    """What pupils say of themselves on the ten questions (the paper's A_s)."""
    marks = (traits["prior"] - 0.66) / 0.233
    grit, boy = traits["persistence"], 1 - traits["female"]
    family = (traits["father_education"] - 4.3) / 2
    log_odds = {
        "good_marks": 1.8 * marks + 0.5 * traits["ability"],
        "studies_hard": 0.4 * marks + 1.3 * grit,
        "expects_college": 0.7 + 0.9 * marks + 0.8 * family - 0.4 * traits["rural"],
        "skips_class": -2.6 - 0.6 * marks - 0.7 * grit + 0.5 * boy,
        "punished": -2.0 - 0.7 * marks - 0.3 * grit + 0.6 * boy,
        "fights": -2.3 - 0.4 * marks + 1.1 * boy + 0.6 * traits["hobby_sport"],
        "smokes_or_drinks": -3.0 - 0.5 * marks + 1.0 * boy + 0.06 * (traits["age"] - 168),
        "net_bars": -2.7 - 0.6 * marks - 0.4 * grit + 1.3 * boy + 0.4 * traits["rural"],
    }
    drawn = {name: rng.random(len(boy)) < expit(odds) for name, odds in log_odds.items()}
    facts = {name: traits[name].copy() for name in ("female", "local")}
    return facts | {name: answer.astype(float) for name, answer in drawn.items()}


def _flag(normal: FloatArray, share: float) -> FloatArray:
    return (normal > ndtri(1 - share)).astype(float)


def _level(normal: FloatArray, shares: tuple[float, ...]) -> FloatArray:
    return 1.0 + np.searchsorted(np.cumsum(shares)[:-1], ndtr(normal))
