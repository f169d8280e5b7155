"""Good lists of two classes, from hundreds of ascents in which pupils are shared between them.

Annealing spends most of its time on finding which circles of friends belong together. An ascent
finds that far sooner, and leaves only the last few pupils to be placed.
"""

import math

import numpy as np

from peersim.arrays import BoolArray, FloatArray, IntArray
from peersim.assign.kernel.scoring.fitness import Objective
from peersim.assign.kernel.searches.relaxing import Relaxed, ascend, new_ascent
from peersim.assign.kernel.signals import Signal
from peersim.assign.kernel.simd import WIDTH, Singles
from peersim.assign.options import SearchOptions
from peersim.assign.restarts import Progress, part, run_restarts
from peersim.assign.rules.conflicts import refuse_plain_conflicts
from peersim.assign.rules.constraints import Constraints
from peersim.data.friendship import friendship
from peersim.seeds import derive_seed

# The ascents of each round, and the lengths of their steps.
_ASCENTS, _STEPS = (128, 64, 64), np.split(np.geomspace(0.2, 0.07, 60), (16, 36))
# New ascents start about this far from a half, and one in so many of a round can be a parent.
_SPREAD, _PER_PARENT = 0.3, 4
# All ascents of a round are in memory at once.
_MOST_EFFORT = 50
# With fewer, a sliver of one friend passes for the whole friend, and plain annealing does better.
_FEWEST_FRIENDS = 5
# It also does if the rules are so tight that less than this share of ascents keep them in the end.
_LEAST_VALID = 0.25


def can_relax(objective: Objective, constraints: Constraints) -> bool:
    """An ascent knows of no safeguard, and of no rule that names pupils."""
    named = len(constraints.links.other) > 0 or (constraints.blocks.pin >= 0).any()
    if constraints.classes != 2 or constraints.pupils <= 30 or named or objective.guarded:
        return False
    return likely_friends(objective) >= _FEWEST_FRIENDS


def likely_friends(objective: Objective) -> float:
    """How many equally likely friends would spread the median pupil's Ω over the school as far."""
    return 1 / float(np.median((friendship(objective.utility) ** 2).sum(axis=1)).clip(min=1e-9))


def relaxed_lists(
    objective: Objective,
    constraints: Constraints,
    options: SearchOptions,
    seed: int,
    progress: Progress,
) -> IntArray:
    """Different lists that keep the rules, the most promising first. There may be none."""
    refuse_plain_conflicts(constraints)
    school = _relaxed(objective, constraints)
    rng = np.random.default_rng(derive_seed(seed, "shares"))
    sex = constraints.female
    girls = np.zeros(constraints.pupils, dtype=bool) if sex is None else sex == 1
    for at, (ascents, steps) in enumerate(zip(_ASCENTS, _STEPS, strict=True)):
        count = WIDTH * math.ceil(min(options.effort, _MOST_EFFORT) * ascents / WIDTH)
        if at == 0:
            shares = _first_shares(school, girls, count, rng)
        else:
            shares = _crossed(shares[:count], girls, rng)
        span = part(progress, at / len(_STEPS), (at + 1) / len(_STEPS))
        shares = _ascend_all(objective, school, shares, steps, options.threads, span)
    return _rounded(shares, constraints)


def _relaxed(objective: Objective, constraints: Constraints) -> Relaxed:
    weight = friendship(objective.utility, ~np.isnan(objective.prior))
    source, size = np.nan_to_num(objective.prior), constraints.sizes[0]
    values, low, high = constraints.bounds
    whole, means = values.sum(axis=0), values.mean(axis=0)
    limits = np.array([np.maximum(low[0], whole - high[1]), np.minimum(high[0], whole - low[1])])
    # Without their means, the totals do not pull against that of the class's size.
    rows = np.vstack([(values - means).T, np.ones(len(source))])
    limits = np.vstack([(limits - size * means).T, [size, size]])
    lengths = np.linalg.norm(rows, axis=1, keepdims=True).clip(min=1e-9)
    return Relaxed(
        weight=_singles([weight, weight.T]),
        source=_singles(source),
        whole=_singles(np.column_stack([weight.sum(axis=1), (weight * source).sum(axis=1)])),
        sizes=constraints.sizes.astype(np.float64),
        values=_singles(rows / lengths),
        limits=_singles(limits / lengths),
    )


def _first_shares(
    school: Relaxed, girls: BoolArray, count: int, rng: np.random.Generator
) -> Singles:
    """(count, n) noise, averaged over friends up to three times so that they start out alike."""
    noise = rng.standard_normal((len(girls), count), dtype=np.float32)
    ties = school.weight.sum(axis=0)
    ties /= ties.sum(axis=1, keepdims=True).clip(min=1e-9)
    for third in range(3):
        # Unlike a matrix product, this is the same on any number of cores.
        later = slice(third * count // 3, None)
        noise[:, later] = np.einsum("ij,jk->ik", ties, noise[:, later])
    # Otherwise most of what is left would part the girls from the boys.
    for sex in filter(np.any, (girls, ~girls)):
        centred = noise[sex] - noise[sex].mean(axis=0)
        noise[sex] = centred / centred.std(axis=0).clip(min=1e-9)
    return (0.5 + _SPREAD * noise.T).clip(0.02, 0.98)


def _crossed(shares: Singles, girls: BoolArray, rng: np.random.Generator) -> Singles:
    """The fitter half stays. Each other takes the girls of a good one, and the boys of another."""
    half = len(shares) // 2
    mothers, fathers = shares[rng.integers(len(shares) // _PER_PARENT, size=(2, half))] - 0.5
    either_way = rng.choice([-1, 1], (half, 1))
    children = 0.5 + 2 * _SPREAD * np.where(girls, mothers, either_way * fathers)
    return np.vstack([shares[:half], children])


def _ascend_all(
    objective: Objective,
    school: Relaxed,
    shares: Singles,
    steps: FloatArray,
    threads: int | None,
    progress: Progress,
) -> Singles:
    """Where the rows of `shares` end, the fittest first."""
    batches = _singles(shares.reshape(-1, WIDTH, shares.shape[1]).swapaxes(1, 2))

    def run(batch: int, signal: Signal) -> Singles:
        ascent = new_ascent(school)
        ascend(objective, school, ascent, steps, batches[batch], signal)
        return ascent.fitness

    fitness = np.concatenate(run_restarts(run, len(batches), threads, len(steps), progress))
    return batches.swapaxes(1, 2).reshape(shares.shape)[np.argsort(-fitness, kind="stable")]


def _rounded(shares: Singles, constraints: Constraints) -> IntArray:
    places = np.argsort(-shares, axis=1, kind="stable").argsort(axis=1)
    lists = (places >= constraints.sizes[0]).astype(np.int64)
    values, low, high = constraints.bounds
    totals = np.stack([(1 - lists) @ values, lists @ values], axis=1)
    lists = lists[((low <= totals) & (totals <= high)).all(axis=(1, 2))]
    if len(lists) < _LEAST_VALID * len(shares):
        return lists[:0]
    # Lists that differ only in which class is called the first are the same.
    first = {(row != row[0]).tobytes(): at for at, row in reversed([*enumerate(lists)])}
    return lists[sorted(first.values())]


def _singles(values: object) -> Singles:
    return np.ascontiguousarray(values, dtype=np.float32)
