"""A simulated district of the paper's shape, whose network and peer effect are known."""

from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np
import pandas as pd

from peersim.arrays import BoolArray, FloatArray, IntArray
from peersim.data.cohort import Cohort
from peersim.data.friendship import draw_friends, exposure
from peersim.data.simulator.classmates import class_influences
from peersim.data.simulator.population import FEATURES, draw_own_answers, draw_traits
from peersim.data.simulator.previous_year import draw_previous_year
from peersim.data.simulator.worlds import Traits, Truth, World, draw_cliques
from peersim.data.survey import COUNTS, LEVELS, MAX_FRIENDS, OWN, answer_probabilities
from peersim.errors import InputError
from peersim.seeds import derive_seed

CONTROLS = ("age", "female", "father_education", "mother_education", "minority")
NOISE_SD = 0.57
"""Of the part of a pupil's outcome that nothing explains."""

_FRIEND_COUNT_SHARES = (0.03, 0.03, 0.05, 0.09, 0.08, 0.72)


@dataclass(frozen=True, kw_only=True)
class District:
    """The size and the truth of a simulated district. The defaults give the paper's 179 classes.

    Attributes:
        classes_per_school: In every school but the `one_class_share` that have a single class.
        class_size: The mean over classes. It varies between schools by a quarter.
        randomized_share: The other schools sort pupils into classes by prior achievement.
        beta: The effect of friends' mean prior. The three below are added to it, in any mix.
        classmates_effect: The effect of all classmates' mean prior.
        rank_effect: What the top of a class gains over the bottom, ranked by prior.
        same_sex_effect: The effect of the mean prior of classmates of one's own sex.
        world: The rule of friendship; see `peersim.data.simulator.worlds`.
        answers: Whether pupils give three-level answers, counts, or their friends' names.
        skipped_share: How many answers about friends are left empty.
        previous_year: Whether pupils spent a year in other classes, whose ties were surveyed and
            persist. See `peersim.data.simulator.previous_year`.
    """

    schools: int = 98
    classes_per_school: int = 2
    one_class_share: float = 0.17
    class_size: float = 42.7
    randomized_share: float = 0.77
    beta: float = 1.08
    classmates_effect: float = 0.0
    rank_effect: float = 0.0
    same_sex_effect: float = 0.0
    class_effect_sd: float = 0.16
    world: World = "gaps"
    answers: Literal["levels", "counts", "names"] = "levels"
    skipped_share: float = 0.03
    previous_year: bool = False

    def __post_init__(self) -> None:
        least = {"schools": 1, "classes_per_school": 1, "class_size": 6, "class_effect_sd": 0}
        for name, bound in least.items():
            if not getattr(self, name) >= bound:
                raise InputError(f"{name} must be at least {bound}, not {getattr(self, name)}.")
        for name in ("one_class_share", "randomized_share", "skipped_share"):
            if not 0 <= getattr(self, name) <= 1:
                raise InputError(f"{name} must be from 0 to 1, not {getattr(self, name)}.")
        for name in ("beta", *self.other_effects):
            if not np.isfinite(getattr(self, name)):
                raise InputError(f"{name} must be a finite number, not {getattr(self, name)}.")
        for name, known in (("world", get_args(World)), ("answers", ("levels", "counts", "names"))):
            if getattr(self, name) not in known:
                raise InputError(f"{name} is one of {', '.join(known)}, not {getattr(self, name)}.")

    @property
    def other_effects(self) -> dict[str, float]:
        """The effects besides that of friends, without those that are zero."""
        names = ("classmates_effect", "rank_effect", "same_sex_effect")
        return {name: getattr(self, name) for name in names if getattr(self, name)}


def simulate(district: District | None = None, *, seed: int = 0) -> Cohort:
    """Draw a district. The rule of friendship is the same for every seed; the pupils differ."""
    district = district or District()
    rng = np.random.default_rng(derive_seed(seed, "district"))
    sizes, school_of_class = _draw_class_sizes(district, rng)
    school = np.repeat(school_of_class, sizes)
    group = np.repeat(np.arange(len(sizes)), sizes)
    randomized = _choose(district.schools, district.randomized_share, rng)[school]
    traits = _seat(draw_traits(school, rng), school, randomized, rng)
    truth = Truth(district.beta, district.world, traits | {"clique": draw_cliques(traits, rng)})
    before = draw_previous_year(truth, school, group, seed) if district.previous_year else None
    truth = replace(truth, bonds=before.bonds) if before else truth
    peers, friends = _befriend(truth, np.split(np.arange(len(group)), np.cumsum(sizes)[:-1]), rng)
    named = district.answers == "names"
    columns = {
        "student_id": [f"P{row + 1:06d}" for row in range(len(school))],
        "school_id": [f"S{code + 1:03d}" for code in school],
        "class_id": (group - np.searchsorted(school_of_class, school) + 1).astype(str),
        **({"previous_class": before.labels} if before else {}),
        "randomized": randomized,
        **{name: traits[name].copy() for name in FEATURES},
        "teacher_female": (rng.random(len(sizes)) < 0.65).astype(float)[group],
        "teacher_experience": np.round(rng.gamma(4.0, 4.0, len(sizes)))[group],
        "outcome": _draw_outcome(district, traits, peers, school, group, rng),
        **({} if named else _survey(district, traits, friends, rng)),
    }
    effects = {"true β": district.beta} | district.other_effects
    truths = ", ".join(f"{name} = {size:g}" for name, size in effects.items())
    return Cohort(
        pd.DataFrame(columns, copy=False),
        features=FEATURES,
        controls=CONTROLS,
        nominations=_nominations(friends) if named else None,
        previous_ties=before.table(pd.Series(columns["student_id"])) if before else None,
        truth=truth,
        source=f"simulated: {district.world} world, {truths}, seed {seed}",
    )


def _choose(count: int, share: float, rng: np.random.Generator) -> BoolArray:
    return rng.permutation(count) < round(count * share)


def _draw_class_sizes(district: District, rng: np.random.Generator) -> tuple[IntArray, IntArray]:
    single = _choose(district.schools, district.one_class_share, rng)
    school = np.repeat(np.arange(len(single)), np.where(single, 1, district.classes_per_school))
    relative = np.clip(rng.normal(1, 0.27, len(single)), 0.4, 1.8)[school]
    relative *= rng.normal(1, 0.03, len(school))
    sizes = np.round(district.class_size * relative / relative.mean()).astype(np.int64)
    return np.maximum(sizes, MAX_FRIENDS + 1), school


def _seat(
    traits: Traits, school: IntArray, randomized: BoolArray, rng: np.random.Generator
) -> dict[str, FloatArray]:
    """Order each school's pupils, by lot or by a noisy entrance test; classes fill in turn."""
    entrance = np.where(randomized, 0.0, traits["prior"]) + rng.normal(0, 0.3, len(school))
    order = np.lexsort((entrance, school))
    return {name: values[order] for name, values in traits.items()}


def _befriend(
    truth: Truth, classes: list[IntArray], rng: np.random.Generator
) -> tuple[FloatArray, IntArray]:
    """Each pupil's true exposure, and the rows of their friends, padded with -1."""
    peers, friends = [], []
    for rows in classes:
        utility = truth.utility(rows)
        peers.append(exposure(utility, truth.traits["prior"][rows]))
        friends.append(rows[draw_friends(utility, MAX_FRIENDS, rng)])
    ranked = np.concatenate(friends)
    count = rng.choice(MAX_FRIENDS + 1, size=len(ranked), p=_FRIEND_COUNT_SHARES)
    return np.concatenate(peers), np.where(np.arange(MAX_FRIENDS) < count[:, None], ranked, -1)


def own_effect(traits: Traits) -> FloatArray:
    """What pupils' own traits add to their outcome."""
    return (
        0.4 * (traits["prior"] - 0.66)
        + 0.3 * traits["ability"]
        - 0.012 * (traits["age"] - 167.57)
        + 0.02 * (traits["father_education"] - 4.33)
    )


def _draw_outcome(
    district: District,
    traits: Traits,
    peers: FloatArray,
    school: IntArray,
    group: IntArray,
    rng: np.random.Generator,
) -> FloatArray:
    own = own_effect(traits)
    shared = rng.normal(0.36, 0.4, school.max() + 1)[school]
    shared += rng.normal(0, district.class_effect_sd, group.max() + 1)[group]
    outcome = district.beta * (peers - 0.66) + own + shared + rng.normal(0, NOISE_SD, len(own))
    influences = class_influences(traits["prior"], traits["female"], group)
    return outcome + sum(size * influences[name] for name, size in district.other_effects.items())


def _survey(
    district: District, traits: Traits, friends: IntArray, rng: np.random.Generator
) -> dict[str, FloatArray]:
    named = friends >= 0
    n_friends = named.sum(axis=1)
    thresholds = answer_probabilities().cumsum(axis=2)
    columns = {"n_friends": n_friends.astype(float)}
    for name, own in draw_own_answers(traits, rng).items():
        count = (own[friends] * named).sum(axis=1).astype(np.int64)
        level = 1 + (rng.random((len(own), 1)) >= thresholds[n_friends, count]).sum(axis=1)
        skipped = (n_friends == 0) | (rng.random(len(own)) < district.skipped_share)
        prefix, answer = (LEVELS, level) if district.answers == "levels" else (COUNTS, count)
        columns |= {OWN + name: own, prefix + name: np.where(skipped, np.nan, answer)}
    return columns


def _nominations(friends: IntArray) -> IntArray:
    pupil, rank = np.nonzero(friends >= 0)
    return np.column_stack([pupil, friends[pupil, rank]])
