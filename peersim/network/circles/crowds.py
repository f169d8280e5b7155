"""Crowds: kinds of pupil who befriend each other. No table records them, but traits hint at them.

This is a block model, fitted to whom pupils named in their previous classes.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from peersim.arrays import FloatArray, IntArray
from peersim.data.ties import Peers, dense_among
from peersim.network.encoding import Encoding

_CROWDS = 4
_STEPS = 80
_STRONGEST_PULL = 3.0
_ENOUGH_PAIRS = 500_000
"""Beyond this many pairs of former classmates, an evenly spaced sample of the classes serves."""


@dataclass(frozen=True, eq=False)
class Crowds:
    """How likely a pupil was to name a former classmate, in logs.

    Attributes:
        gap: (inputs,) for each unit by which the two differ.
        popularity: (inputs,) for the classmate's traits.
        leaning: (inputs + 1, crowds) from the traits, and a constant, to each crowd's log odds.
        pull: (1,) for belonging to the same crowd.
    """

    encoding: Encoding
    gap: FloatArray
    popularity: FloatArray
    leaning: FloatArray
    pull: FloatArray

    @property
    def weights(self) -> dict[str, FloatArray]:
        return {name: values for name, values in vars(self).items() if name != "encoding"}

    def chances(self, inputs: FloatArray) -> FloatArray:
        """(n, crowds) that each pupil belongs to each crowd, by traits alone."""
        return softmax(inputs @ self.leaning[:-1] + self.leaning[-1])

    def liking(self, one: "FormerClass") -> FloatArray:
        """(n, n) the part that does not depend on the crowds."""
        return np.tensordot(one.gaps, self.gap, 1) + one.inputs @ self.popularity


@dataclass(frozen=True, eq=False)
class FormerClass:
    """A previous class of n pupils: their encoded traits, and who named whom.

    Attributes:
        asked: (n, n) 1 where the row's pupil answered, and so could have named the column's.
    """

    inputs: FloatArray
    gaps: FloatArray
    named: FloatArray
    asked: FloatArray

    @classmethod
    def of(cls, peers: Peers, rows: IntArray, encoding: Encoding) -> "FormerClass":
        assert peers.ties is not None
        inputs, at = encoded(peers, encoding)[rows], peers.positions[rows]
        named = dense_among(peers.ties.friends, at).astype(np.float64)
        asked = peers.ties.answered[at, None] * (1 - np.eye(len(rows)))
        return cls(inputs, np.abs(inputs[:, None] - inputs), named, asked)


@lru_cache(maxsize=1)
def encoded(year: Peers, encoding: Encoding) -> FloatArray:
    """Encoding one class takes longer than reading it, so all pupils are encoded at once."""
    return encoding.encode(year.students)


def fit_crowds(peers: Peers, encoding: Encoding) -> Crowds | None:
    """None unless some pupils named a former classmate."""
    from scipy.optimize import minimize

    groups = [] if peers.ties is None else peers.former_classes
    step = 1 + sum(len(rows) ** 2 for rows in groups) // _ENOUGH_PAIRS
    classes = [FormerClass.of(peers, rows, encoding) for rows in groups[::step]]
    if not (classes := [one for one in classes if one.named.any()]):
        return None
    count = len(encoding.inputs)

    def unpack(vector: FloatArray) -> Crowds:
        gap, popularity, leaning, pull = np.split(vector, [count, 2 * count, -1])
        return Crowds(encoding, gap, popularity, leaning.reshape(-1, _CROWDS), pull)

    def loss(vector: FloatArray) -> tuple[float, FloatArray]:
        crowds = unpack(vector)
        values, slopes = zip(*(class_loss(crowds, one) for one in classes), strict=True)
        return float(sum(values) + vector @ vector / 2), sum(slopes) + vector

    # `leaning` starts near zero, so the crowds start nearly alike. The fit then learns `gap` first,
    # and no crowd is used up on similarity in an observed trait, which `gap` can explain.
    leaning = np.random.default_rng(0).normal(0, 0.02, (count + 1) * _CROWDS)
    start = np.concatenate([np.zeros(2 * count), leaning, [1.0]])
    bounds = [(-np.inf, np.inf)] * (len(start) - 1) + [(0.0, _STRONGEST_PULL)]
    return unpack(minimize(loss, start, jac=True, bounds=bounds, options={"maxiter": _STEPS}).x)


def class_loss(crowds: Crowds, one: FormerClass) -> tuple[float, FloatArray]:
    """−Σ log Ω over the class's nominations, and its gradient in the order of `weights`."""
    chances, extra = crowds.chances(one.inputs), np.expm1(crowds.pull)
    shared = chances @ chances.T
    logs = crowds.liking(one) + np.log1p(extra * shared)
    omega = softmax(np.where(np.eye(len(logs), dtype=bool), -np.inf, logs))
    excess = one.named.sum(axis=1, keepdims=True) * omega - one.named
    by_shared = excess / (1 + extra * shared)
    by_chance = extra * (by_shared + by_shared.T) @ chances
    by_logs = chances * (by_chance - (by_chance * chances).sum(axis=1, keepdims=True))
    slopes = (
        np.tensordot(excess, one.gaps),
        excess.sum(axis=0) @ one.inputs,
        one.inputs.T @ by_logs,
        by_logs.sum(axis=0),
        (1 + extra) * (by_shared * shared).sum(),
    )
    named = omega[one.named > 0].clip(min=np.finfo(float).tiny)
    return -np.log(named).sum(), np.concatenate(slopes, axis=None)


def softmax(logs: FloatArray) -> FloatArray:
    odds = np.exp(logs - logs.max(axis=1, keepdims=True))
    return odds / odds.sum(axis=1, keepdims=True)
