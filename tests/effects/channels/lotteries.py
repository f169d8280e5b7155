"""Simulated lotteries that pupils overrule or leave, with the true network."""

from dataclasses import replace

import numpy as np
from scipy.stats import rankdata

from peersim.data.simulator.district import District, simulate

SWITCHERS, LEAVERS = 0.06, 0.08


def lottery_district(seed, schools=40, class_size=30):
    """Two classes a school, drawn by lot, in which friends have no effect."""
    shape = {"one_class_share": 0, "randomized_share": 1, "answers": "names"}
    return simulate(District(schools=schools, class_size=class_size, beta=0, **shape), seed=seed)


def with_effect(cohort, beta):
    exposure = cohort.exposure(cohort.truth.utility)
    return _with(cohort, outcome=cohort.column("outcome") + beta * exposure)


def named_mean(cohort, trait="prior"):
    """The mean trait of the friends whom each pupil named, NaN without any."""
    pupil, friend = cohort.nominations.T
    counts = np.bincount(pupil, minlength=len(cohort))
    totals = np.bincount(pupil, cohort.column(trait)[friend], len(cohort))
    return totals / np.where(counts > 0, counts, np.nan)


def with_named_effect(cohort, beta):
    return _with(cohort, outcome=cohort.column("outcome") + beta * named_mean(cohort))


def with_switchers(cohort):
    """Able pupils whose friends would be stronger in the other class move there."""
    assigned = cohort.students["class_id"]
    other = assigned.map({"1": "2", "2": "1"})
    lead = _standard(_exposure_elsewhere(cohort) - cohort.exposure(cohort.truth.utility))
    keenness = np.minimum(lead, _standard(_beyond_prior(cohort)))
    moves = _highest(keenness, SWITCHERS)
    return _with(cohort, assigned_class=assigned, class_id=assigned.mask(moves, other))


def with_leavers(cohort, seed, who="anybody"):
    """Leavers by chance, or mostly weak pupils who were "lucky" or "unlucky" in friends."""
    urge = np.random.default_rng([seed, 1]).normal(size=len(cohort))
    if who != "anybody":
        luck = cohort.exposure(cohort.truth.utility) - _exposure_elsewhere(cohort)
        luck *= {"lucky": 1, "unlucky": -1}[who]
        urge = 0.5 * urge + np.minimum(_standard(luck), -_standard(_beyond_prior(cohort)))
    return _with(cohort, outcome=cohort.students["outcome"].mask(_highest(urge, LEAVERS)))


def _beyond_prior(cohort):
    """How much better each pupil does than their class and their prior would suggest."""
    columns = cohort.students[["outcome", "prior"]]
    outcome, prior = (columns - columns.groupby(cohort.class_codes).transform("mean")).to_numpy().T
    return outcome - prior * (prior @ outcome) / (prior @ prior)


def _exposure_elsewhere(cohort):
    """Each pupil's exposure if they alone moved to their school's other class."""
    result, prior = np.empty(len(cohort)), cohort.column("prior")
    for rows in cohort.schools.values():
        classes = cohort.class_codes[rows]
        liking = np.exp(cohort.truth.utility(rows)) * (classes[:, None] != classes)
        result[rows] = liking @ prior[rows] / liking.sum(axis=1)
    return result


def _standard(values):
    return np.asarray((values - values.mean()) / values.std())


def _highest(values, share):
    return rankdata(values) > (1 - share) * len(values)


def _with(cohort, **columns):
    return replace(cohort, students=cohort.students.assign(**columns))
