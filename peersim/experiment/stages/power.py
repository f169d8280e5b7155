"""The study of power: its assumptions, and its lotteries spread over Ray actors."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from peersim.data.cohort import Cohort
from peersim.effects.simulation.power import (
    Noise,
    Plan,
    Power,
    compared_schools,
    detectable_by_whole_schools,
    run_lottery,
)
from peersim.experiment.cluster.pool import Progress, map_on_actors
from peersim.experiment.config.schema import Config
from peersim.network import FriendshipModel
from peersim.seeds import derive_seed

USUAL_NOISE = Noise(pupil_sd=0.75, class_sd=0.2)
"""The default simulated district's, in SDs of its outcome."""

USUAL_EFFECT = 0.3
"""SDs of the outcome for one SD of friends' prior: the paper's β on the simulator's scales."""

_ENOUGH_SCHOOLS = 30
"""The error of fewer schools does not yet fall with the square root of their number."""


def run_power(config: Config, cohort: Cohort, model: FriendshipModel, progress: Progress) -> Power:
    """What a study of the cohort's schools, or of more like them, detects. Ray must be running."""
    options, schools = config.power, compared_schools(cohort)
    noise, beta, assumptions = _assume(config, cohort, model)
    plan = Plan(cohort=cohort, model=model, options=config.effects, noise=noise)
    sizes = sorted({1, math.ceil(_ENOUGH_SCHOOLS / schools)})
    items = [
        (replace(plan, copies=copies), options.outcomes, derive_seed(config.seed, "power", number))
        for copies in sizes
        for number in range(options.lotteries)
    ]
    finished: dict[int, pd.DataFrame] = {}
    progress("Drawing lotteries", 0, len(items))
    for position, rows in map_on_actors(run_lottery, items, actors=len(items)):
        finished[position] = rows.assign(schools=schools * items[position][0].copies)
        progress("Drawing lotteries", len(finished), len(items))
    return Power(
        draws=pd.concat([finished[position] for position in range(len(items))]),
        beta=beta,
        target=options.target,
        least_schools=config.effects.min_schools,
        assumptions=assumptions,
        own_lists=cohort.lottery is not None,
        by_whole_schools=detectable_by_whole_schools(cohort, noise, options.target),
    )


def _assume(config: Config, cohort: Cohort, model: FriendshipModel) -> tuple[Noise, float, str]:
    """The noise, the effect to be found, and where each came from in words."""
    given = {name: getattr(config.power, name) for name in ("pupil_sd", "class_sd")}
    given = {name: value for name, value in given.items() if value is not None}
    studied = cohort.students[cohort.in_study]
    if "outcome" in studied and studied["outcome"].notna().any():
        noise, spread = Noise.of(cohort, model, config.effects), float(studied["outcome"].std())
        origin = "estimated from the data's outcome"
    else:
        noise, spread = USUAL_NOISE, 1.0
        origin = "assumed for an outcome with an SD of 1, since the data have none"
    if cohort.simulated:
        noise = replace(noise, class_sd=config.data.district.class_effect_sd)
        origin = "as in the simulated district"
    if given:
        keys = " and ".join(f"power.{name}" for name in given)
        origin = f"set by {keys}" + (f", and otherwise {origin}" if len(given) == 1 else "")
    noise = replace(noise, **given)
    if config.beta is not None:
        beta, reason = config.beta, "as given"
    elif cohort.truth is not None and cohort.truth.beta:
        beta, reason = cohort.truth.beta, "the simulated district's"
    else:
        beta = USUAL_EFFECT * spread / float(np.nanstd(studied["prior"]))
        reason = f"which is {USUAL_EFFECT:g} SD of the outcome for one SD of friends' prior"
    assumptions = (
        f"The noise has an SD of {noise.pupil_sd:.3g} for a pupil and {noise.class_sd:.3g} for a "
        f"class, {origin}. The effect to be found is β = {beta:.3g}, {reason}. The keys "
        "power.pupil_sd, power.class_sd and beta change these."
    )
    return noise, abs(beta), assumptions
