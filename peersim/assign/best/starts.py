"""Where the ascents start: at random, or from the best parts of the lists found so far.

Girls and boys mostly befriend their own sex, so their splits are nearly separate problems. Lists
in which both are solved are rare, but the best split of each is often among the lists at hand.
"""

from collections import defaultdict

import numpy as np

from peersim.arrays import BoolArray, FloatArray
from peersim.assign.best.relaxation import Relaxation, Scored
from peersim.assign.kernel.simd import Singles

# The standard deviation of random shares around a half, and of blurred ones around 0 or 1.
_SPREAD, _BLUR = 0.35, 0.4
# So many of the best splits of a group are kept for each number of its pupils in a class.
_SPLITS_KEPT = 3
# What it costs to make a class one pupil too large, in standard deviations of the effect.
_MISFIT = 0.05


def random_shares(relaxation: Relaxation, count: int, rng: np.random.Generator) -> Singles:
    """(count, n) noise, averaged over friends so that they start out alike."""
    girls = _girls(relaxation)
    own = rng.standard_normal((len(girls), count), dtype=np.float32)
    ties = relaxation.school.weight.sum(axis=0)
    # Unlike a matrix product, this is the same on any number of cores.
    noise = np.einsum("ij,jk->ik", ties / ties.sum(axis=1, keepdims=True).clip(min=1e-9), own)
    # Otherwise most of what is left would part the girls from the boys.
    for sex in filter(np.any, (girls, ~girls)):
        centred = noise[sex] - noise[sex].mean(axis=0)
        noise[sex] = centred / centred.std(axis=0).clip(min=1e-9)
    return (0.5 + _SPREAD * noise.T).clip(0.02, 0.98)


def crossed_lists(
    relaxation: Relaxation, found: Scored, count: int, rng: np.random.Generator
) -> BoolArray:
    """Each good split of the girls with each of the boys, the most promising first.

    Their classes may be a few pupils too large or small, which an ascent mends. Without two
    sexes, a random circle of friends takes the place of the girls.
    """
    group = _girls(relaxation)
    if group.all() or not group.any():
        group = random_shares(relaxation, 1, rng)[0] > 0.5
    effects = relaxation.objective.beta * found.exposure
    best = effects[found.fitness.argmax()]
    spread = max(float(best.std()), 1e-9)
    # Near the best lists, fitness is a sum over the pupils.
    worth = (effects - _price(relaxation) * (effects - best.mean()) ** 2 / (2 * spread)) / spread
    (ours, one), (theirs, other) = (_best_splits(found.labels, worth, x) for x in (group, ~group))
    misfit = ours.sum(axis=1)[:, None] + theirs.sum(axis=1) - relaxation.constraints.sizes[1]
    promise = one[:, None] + other - _MISFIT * misfit**2
    rows, columns = np.divmod(np.argsort(-promise, axis=None, kind="stable")[:count], len(theirs))
    return ours[rows] | theirs[columns]


def blurred(labels: BoolArray, rng: np.random.Generator) -> Singles:
    """Shares from which an ascent may find the lists again, or better ones nearby."""
    return (~labels + _BLUR * rng.standard_normal(labels.shape, dtype=np.float32)).clip(0, 1)


def _best_splits(
    labels: BoolArray, worth: FloatArray, group: BoolArray
) -> tuple[BoolArray, FloatArray]:
    """Lists that are 0 outside `group`, each both ways round, and what they are worth within it."""
    totals = worth[:, group].sum(axis=1)
    splits = (labels != labels[:, [group.argmax()]]) & group
    counts = splits.sum(axis=1)
    smaller = np.minimum(counts, group.sum() - counts).tolist()
    kept: dict[int, dict[bytes, int]] = defaultdict(dict)
    for at in np.argsort(-totals, kind="stable").tolist():
        if len(alike := kept[smaller[at]]) < _SPLITS_KEPT:
            alike.setdefault(splits[at].tobytes(), at)
    rows = [at for alike in kept.values() for at in alike.values()]
    both_ways = np.vstack([splits[rows], ~splits[rows] & group])
    return both_ways, np.tile(totals[rows], 2)


def _price(relaxation: Relaxation) -> float:
    """What the standard deviation of the effect costs, if it is alike in both classes."""
    penalty, sizes = relaxation.objective.penalty, relaxation.constraints.sizes
    units = np.array([*sizes, sizes.sum()]) ** (-0.5 * penalty.per_root)
    return float(penalty.within * (units[0] + units[1]) + penalty.overall * units[2])


def _girls(relaxation: Relaxation) -> BoolArray:
    sex = relaxation.constraints.female
    return np.zeros(relaxation.constraints.pupils, dtype=bool) if sex is None else sex == 1
