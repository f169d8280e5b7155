"""Telling previous ties from ties that were measured after placement, which are outcomes."""

from collections.abc import Iterable

import numpy as np

from peersim.arrays import IntArray
from peersim.data.ties import Peers, chance_together
from peersim.errors import InputError
from peersim.files.problems import quoted

# Previous ties count as a copy of the nominations if the pairs in both lists make up _BOTH_WAYS of
# each list, or _ONE_WAY of the shorter, and number at least the matching _FEWEST. Between the waves
# of real surveys, in classes that stayed together, both shares are near 0.55.
_BOTH_WAYS, _FEWEST_BOTH_WAYS = 0.9, 20
_ONE_WAY, _FEWEST_ONE_WAY = 0.98, 100
_BEYOND_CHANCE = 4.0
"""Standard deviations."""


def refuse_leak(
    earlier: IntArray, later: IntArray, classes: IntArray, schools: IntArray, names: list[str]
) -> None:
    """Raise if previous friendships are the later nominations again, in all or in one school.

    Only ties between classmates count, of pupils who named a classmate both times. Either list
    may be a part of the other.

    Args:
        earlier, later: (m, 2) the rows of a pupil and of the friend.
        classes, schools: Each pupil's codes; `names` are those of the schools.
    """
    size = len(classes)
    inside = [pairs[classes[pairs[:, 0]] == classes[pairs[:, 1]]] for pairs in (earlier, later)]
    twice = np.intersect1d(inside[0][:, 0], inside[1][:, 0])
    old, new = (np.unique(pairs[np.isin(pairs[:, 0], twice)] @ (size, 1)) for pairs in inside)
    counts = np.array(
        [
            np.bincount(schools[keys // size], minlength=len(names))
            for keys in (np.intersect1d(old, new), old, new)
        ]
    )
    same, *totals = counts.sum(axis=1)
    if _copies(same, *totals) or same >= max(_ONE_WAY * min(totals), _FEWEST_ONE_WAY):
        raise _leak("", same, *totals)
    for name, in_school in zip(names, counts.T, strict=True):
        if _copies(*in_school):
            raise _leak(f" in school {quoted(name)}", *in_school)


def doubts_about_placement(schools: Iterable[tuple[Peers, IntArray]]) -> tuple[str, ...]:
    """A warning if friends share a class more often than a lottery would have them.

    This also finds a leak where there are no nominations to compare with.

    Args:
        schools: The pupils of each school, and their classes. For a lottery among given lists,
            which may well keep friends together, a column for each list with the drawn one first.
    """
    totals = np.zeros(4)
    for peers, labels in schools:
        pupil, friend = labels[peers.friendships.T]
        if labels.ndim == 1:
            chance = chance_together(labels)
        else:
            chance = float((pupil == friend).mean()) if len(pupil) else 1.0
            pupil, friend = pupil[:, 0], friend[:, 0]
        if chance < 1:
            # The binomial variance of the number of friendships within a class, doubled to be safe:
            # a mutual friendship is listed twice, which at most doubles the variance.
            variance = 2 * len(pupil) * chance * (1 - chance)
            totals += (len(pupil), (pupil == friend).sum(), len(pupil) * chance, variance)
    named, together, expected, variance = totals
    if together - expected <= _BEYOND_CHANCE * np.sqrt(variance):
        return ()
    return (
        f"{together / named:.0%} of the previous friendships lie within a class, against "
        f"{expected / named:.0%} in classes drawn by lot. Either the classes were not drawn anew, "
        "or the ties were reported after placement. In both cases a peer effect that is estimated "
        "with these ties can be biased: estimate it with network.ties=false.",
    )


def _copies(same: int, earlier: int, later: int) -> bool:
    return same >= max(_BOTH_WAYS * max(earlier, later), _FEWEST_BOTH_WAYS)


def _leak(place: str, same: int, earlier: int, later: int) -> InputError:
    return InputError(
        f"The previous ties repeat the nominations{place}, which is a leak: {same:,} pairs of "
        f"classmates are in both, out of {earlier:,} previous friendships and {later:,} "
        "nominations. A model would be shown the answers that it is to predict. Give ties that "
        "were reported before placement, or leave previous_ties out."
    )
