"""Small random schools, and slow but obvious answers to hold the search to."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from peersim.assign import Rules
from peersim.data.friendship import exposure_in_classes


@dataclass
class School:
    utility: np.ndarray
    prior: np.ndarray
    female: np.ndarray


def make_school(n, seed=0, *, sharpness=1.0, missing=0.0):
    rng = np.random.default_rng(seed)
    prior, female = rng.random(n), rng.permutation(n) % 2.0
    alike = 2.0 * (female[:, None] == female) - 2.5 * np.abs(prior[:, None] - prior)
    utility = sharpness * (alike + rng.normal(0, 0.5, n) + rng.normal(0, 0.5, (n, n)))
    prior[1:][rng.random(n - 1) < missing] = np.nan
    female[rng.random(n) < missing] = np.nan
    return School(utility, prior, female)


def plain_fitness(school, labels, *, equity=0.0, beta=1.0, spread="se"):
    def spread_of(values):
        values = values[~np.isnan(values)]
        if len(values) < 2:
            return 0.0
        return values.std(ddof=1) / (math.sqrt(len(values)) if spread == "se" else 1)

    effect = beta * exposure_in_classes(school.utility, school.prior, labels)
    if equity == 0:
        return np.nanmean(effect)
    within = sum(spread_of(effect[labels == label]) for label in set(labels))
    return np.nanmean(effect) - equity * (within * (spread != "school") + spread_of(effect))


def all_labels(n, classes):
    """Every assignment with these sizes, or with this many classes of nearly equal size."""
    count = classes if isinstance(classes, int) else len(classes)
    labels = np.array(list(itertools.product(range(count), repeat=n)))
    return labels[sizes_hold(labels, classes)]


def sizes_hold(labels, classes):
    count = classes if isinstance(classes, int) else len(classes)
    sizes = (labels[..., None] == np.arange(count)).sum(axis=-2)
    return np.ptp(sizes, axis=-1) <= 1 if isinstance(classes, int) else (sizes == classes).all(-1)


def rules_hold(labels, classes, female, rules):
    """Whether each row of `labels` keeps the hard rules. Balance must be on categories."""
    kept = sizes_hold(labels, classes)
    for one, other in rules.apart:
        kept &= labels[..., one] != labels[..., other]
    for one, other in rules.together:
        kept &= labels[..., one] == labels[..., other]
    for pupil, allowed in rules.pin:
        kept &= np.isin(labels[..., pupil], allowed)
    for pupil, barred in rules.not_in:
        kept &= ~np.isin(labels[..., pupil], barred)
    for pupil in {pupil for pupil, _ in rules.with_one_of}:
        friends = [friend for one, friend in rules.with_one_of if one == pupil]
        kept &= (labels[..., friends] == labels[..., [pupil]]).any(axis=-1)
    for members, label in itertools.product(rules.never_alone.values(), range(labels.max() + 1)):
        kept &= (labels[..., members] == label).sum(axis=-1) != 1
    caps = [limit for name, limit in rules.at_most.items() if name not in rules.soft]
    caps.append((np.ones(labels.shape[-1], bool), rules.max_size or np.inf))
    for (members, most), label in itertools.product(caps, range(labels.max() + 1)):
        kept &= (labels[..., members] == label).sum(axis=-1) <= most
    if female is not None and rules.sex_tolerance is not None:
        minority = min(female == 1, female == 0, key=np.sum)
        kept &= _counts_hold(labels, classes, minority, rules.sex_tolerance)
    for name, column in rules.balance.items():
        for level in set(column) if name not in rules.soft else ():
            kept &= _counts_hold(labels, classes, column == level, rules.balance_tolerance)
    return kept


def _counts_hold(labels, classes, members, tolerance):
    weights = [1] * classes if isinstance(classes, int) else classes
    kept = True
    for label, weight in enumerate(weights):
        due = members.sum() * weight / sum(weights)
        count = (labels[..., members] == label).sum(axis=-1)
        kept &= (np.abs(count - due) <= tolerance * due + 1e-9) | (np.abs(count - due) < 1)
    return kept


def wishes_met(labels, rules):
    return len({pupil for pupil, friend in rules.wish if labels[pupil] == labels[friend]})


def soft_misses(labels, rules):
    """For each row, the avoiding pairs in one class and then the pupils with no wish met."""
    sharing, met = np.zeros(labels.shape[:-1], int), {}
    for one, other in {tuple(sorted(pair)) for pair in rules.avoid}:
        sharing += labels[..., one] == labels[..., other]
    for pupil, friend in rules.wish:
        met[pupil] = met.get(pupil, False) | (labels[..., pupil] == labels[..., friend])
    return np.stack([sharing, sum((~x for x in met.values()), 0 * sharing)], axis=-1)


def soft_excess(labels, classes, rules):
    """For each row, the pupils beyond the soft caps and spreads, in groups of fewer than ten."""
    weights = [1] * classes if isinstance(classes, int) else classes
    excess = np.zeros(labels.shape[:-1], int)
    for name, (label, weight) in itertools.product(rules.soft, enumerate(weights)):
        if name in rules.at_most:
            members, most = rules.at_most[name]
            excess += ((labels[..., members] == label).sum(axis=-1) - most).clip(min=0)
        for level in set(rules.balance.get(name, ())):
            members = rules.balance[name] == level
            due = members.sum() * weight / sum(weights)
            excess += np.abs((labels[..., members] == label).sum(axis=-1) - due).astype(int)
    return excess


def ranked_misses(labels, classes, rules):
    """For each row, what it misses of each soft aim, in the rules' order of priority."""
    sharing, unmet = np.moveaxis(soft_misses(labels, rules), -1, 0)
    misses = {"avoid": sharing, "wishes": unmet, "balance": soft_excess(labels, classes, rules)}
    return np.stack([misses[aim] for aim in rules.priority], axis=-1)


def planted_rules(labels, rng, *, density=0.25, wishes=0.5):
    """Random pair rules and pins that `labels` keeps, and wishes that it need not."""
    n = len(labels)
    pairs = [tuple(rng.choice(n, 2, replace=False)) for _ in range(20 * n)]
    count = max(1, round(density * n))
    return {
        "apart": [pair for pair in pairs if labels[pair[0]] != labels[pair[1]]][: 2 * count],
        "together": [pair for pair in pairs if labels[pair[0]] == labels[pair[1]]][:count],
        "pin": {pupil: labels[pupil] for pupil in rng.choice(n, (count + 1) // 2)},
        "wish": pairs[len(pairs) - round(wishes * n) :],
    }


def feasible_labels(n, classes, female, rules=None):
    labels = all_labels(n, classes)
    return labels[rules_hold(labels, classes, female, rules or Rules())]
