"""How much the lists of a lottery differ, and what a study of them could detect."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from peersim.effects.estimators.regressions import ALPHA
from peersim.school.district.summary import SchoolSummary

_NO_LUCK = 1e-9


@dataclass(frozen=True, kw_only=True)
class Planning:
    """The lottery, and what is assumed of next year's study.

    Attributes:
        target: The chance with which the 5% test is to find the effect.
        pupil_sd: Of what the controls and the class leave unexplained in a pupil's outcome.
        usual_effect: In SDs of the outcome for one SD of friends' prior. None if `pupil_sd` is in
            points of the district's own test, and not in SDs.
    """

    lists: int
    seed: int
    target: float
    least_schools: int
    pupil_sd: float
    usual_effect: float | None


def detectable_beta(lucks: Sequence[float], planning: Planning) -> float:
    """The least β that the within-class test finds, from each school's `Lot.luck`.

    Errors are clustered by school, and schools of unequal luck count as fewer (Satterthwaite).
    NaN if too few schools have any.
    """
    luck = np.array([value for value in lucks if value > _NO_LUCK])
    if len(luck) < planning.least_schools:
        return math.nan
    df = max(luck.sum() ** 2 / (luck**2).sum() - 1, 1)
    multiplier = stdtrit(df, 1 - ALPHA / 2) + stdtrit(df, planning.target)
    return float(multiplier * planning.pupil_sd / math.sqrt(luck.sum()))


def about_lottery(
    schools: Sequence[SchoolSummary], planning: Planning
) -> tuple[list[str], dict[str, float]]:
    """Paragraphs, and the figures in them."""
    if planning.lists == 1:
        return [
            "Each school has one list, and no lot was drawn, so these classes cannot measure the "
            "effect of friends. With place.lottery=20 they could, and would meet as many wishes."
        ], {}
    split = [school for school in schools if school.classes > 1] or schools
    sizes = [school.pupils for school in split]
    shared = float(np.average([school.shared_classmates or 0 for school in split], weights=sizes))
    chance = float(np.average([school.shared_by_chance for school in split], weights=sizes))
    beta = detectable_beta([school.luck for school in schools], planning)
    plain = detectable_beta([school.plain_luck for school in schools], planning)
    paragraphs = [
        f"Each school's list was drawn by lot from {planning.lists} that were made in the same "
        f"way, with seed {planning.seed}. Of a pupil's classmates in one list, {shared:.0%} are "
        f"classmates in another too. A plain lottery would give {chance:.0%}, and identical lists "
        "100%. Keep lottery.parquet, which next year's study needs.",
        *_about_power(schools, planning, beta, plain),
    ]
    figures = {"detectable_beta": beta, "detectable_beta_plain": plain}
    return paragraphs, figures | {"shared_classmates": shared}


def _about_power(
    schools: Sequence[SchoolSummary], planning: Planning, beta: float, plain: float
) -> list[str]:
    if math.isnan(beta):
        useful = sum(school.luck > _NO_LUCK for school in schools)
        return [
            f"To say what a study could detect takes {planning.least_schools} schools whose lists "
            f"differ in the prior achievement of pupils' friends, and this district has {useful}. "
            "Several years can be pooled."
        ]
    noise, compared = f"{planning.pupil_sd:g} points", ""
    unit = "points of the outcome for each unit of friends' prior"
    if planning.usual_effect is not None:
        spread = float(np.mean([school.prior_sd for school in schools if school.prior_sd]))
        noise, usual = f"{planning.pupil_sd:g} of the outcome's", planning.usual_effect / spread
        unit = unit.replace("points", "SDs")
        years = math.ceil((beta / usual) ** 2)
        enough = "one year is enough" if years == 1 else f"that takes about {years} such intakes"
        compared = f" An effect of the size that the paper found is about {usual:.2f}, so {enough}."
    networks = " or ".join(sorted({f"“{school.network}”" for school in schools}))
    return [
        f"With next year's outcomes, this district has a chance of {planning.target:.0%} to detect "
        f"an effect of friends (β) as small as {beta:.2f}, in {unit}. With a plain lottery, "
        f"the smallest would be {plain:.2f}.{compared}",
        f"That figure assumes that friendships follow the model {networks}, that every pupil stays "
        f"and is tested, and that a pupil's own noise has an SD of {noise} (power.pupil_sd). If "
        "friendships follow the model only loosely, the study detects less.",
    ]
