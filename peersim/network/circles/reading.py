"""Reading a previous class's network as a whole, which sees past one pupil's errors or absence.

Each pupil gets a crowd, and a place on a map of the class on which friends lie in one direction.
A stored model's utilities depend on the constants here.
"""

from functools import lru_cache

import numpy as np

from peersim.arrays import FloatArray
from peersim.data.ties import Peers
from peersim.network.circles.crowds import Crowds, FormerClass, encoded, softmax

_ROUNDS = 36
_DAMPING = 0.5
"""All pupils move at once, so each goes only this part of the way."""

_SHARPER = 2.3
"""Crowds and traits were fitted without the map, which flattens their coefficients."""

_PLACE_PRECISION, _POPULARITY_PRECISION, _SOCIABILITY_PRECISION = 0.6, 8.0, 0.1


def circle_terms(peers: Peers, crowds: Crowds) -> tuple[FloatArray, FloatArray]:
    """(n, n) each: the pair terms `same_crowd` and `likely_friend`."""
    year, rows = peers.origin
    chances = crowds.chances(encoded(year, crowds.encoding)[rows])
    expected = np.zeros((len(peers), len(peers)))
    numbers = year.former_class_numbers[rows]
    for number in np.unique(numbers[numbers >= 0]).tolist() if year.ties else ():
        own = np.flatnonzero(numbers == number)
        at = np.searchsorted(year.former_classes[number], rows[own])
        crowd, tie = _read(year, number, crowds)
        chances[own], expected[np.ix_(own, own)] = crowd[at], tie[np.ix_(at, at)]
    return np.log1p(np.expm1(2 * crowds.pull) * chances @ chances.T), np.sqrt(expected)


@lru_cache(maxsize=256)
def _read(year: Peers, number: int, crowds: Crowds) -> tuple[FloatArray, FloatArray]:
    return read_class(FormerClass.of(year, year.former_classes[number], crowds.encoding), crowds)


def read_class(one: FormerClass, crowds: Crowds) -> tuple[FloatArray, FloatArray]:
    """(n, crowds) the chances of each pupil's crowd, and (n, n) those of each friendship.

    The crowds get mean-field updates, and everything else Newton steps to its most likely value.
    """
    named, asked, size = one.named, one.asked, len(one.named)
    prior = chances = crowds.chances(one.inputs)
    if not named.any():
        return prior, named
    liking, pull = _SHARPER * crowds.liking(one), _SHARPER * crowds.pull
    liking -= (liking + pull * chances @ chances.T).mean(axis=1, keepdims=True)
    usual = np.log((named.sum() + 1) / (asked.sum() - named.sum() + 1)) - 2
    sociability, popularity, place = np.zeros((size, 1)), np.zeros(size), np.zeros((size, 2))
    for turn in range(_ROUNDS + 1):
        apart = usual + liking + sociability + popularity + place @ place.T
        tie = _logistic(apart + pull * chances @ chances.T)
        surprise, weight = asked * (named - tie), asked * tie * (1 - tie)
        sociability += _step(surprise, weight, sociability[:, 0], _SOCIABILITY_PRECISION)[:, None]
        popularity += _step(surprise.T, weight.T, popularity, _POPULARITY_PRECISION)
        usual += (shift := sociability[asked.any(axis=1)].mean())
        sociability -= shift * asked.any(axis=1, keepdims=True)
        if turn == 3:
            place = _first_places(surprise)
        elif turn > 3:
            place += _move(place, surprise + surprise.T, weight + weight.T)
            expected = np.logaddexp(0, apart + pull) - np.logaddexp(0, apart)
            evidence = asked * (pull * named - expected)
            told = softmax(np.log(prior.clip(min=1e-9)) + (evidence + evidence.T) @ chances)
            chances = chances + _DAMPING * (told - chances)
    return chances, tie


def _step(
    surprise: FloatArray, weight: FloatArray, now: FloatArray, precision: float
) -> FloatArray:
    slope = surprise.sum(axis=1) - precision * now
    return _DAMPING * slope / (weight.sum(axis=1) + precision + 1)


def _first_places(surprise: FloatArray) -> FloatArray:
    """The two strongest patterns in the friendships that traits and crowds do not explain."""
    values, patterns = np.linalg.eigh(surprise + surprise.T)
    return patterns[:, -2:] * np.sqrt(4 * values[-2:].clip(min=0))


def _move(place: FloatArray, surprise: FloatArray, weight: FloatArray) -> FloatArray:
    slope = surprise @ place - _PLACE_PRECISION * place
    curvature = np.tensordot(weight, place[:, :, None] * place[:, None], 1)
    curvature += _PLACE_PRECISION * np.eye(2)
    return _DAMPING * np.linalg.solve(curvature, slope[..., None])[..., 0]


def _logistic(logs: FloatArray) -> FloatArray:
    return (1 + np.tanh(logs / 2)) / 2
