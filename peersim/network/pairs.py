"""The inputs that describe a pair of pupils: last year's ties and classes.

None depends on this year's classes. The plain terms depend on the two pupils and the table of ties
alone, and are zero for a pair of which nothing is known. The last two, which only a model with
`Crowds` has, also depend on the pupils' former classmates.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from peersim.arrays import FloatArray
from peersim.data.ties import Peers, Ties, dense_among, in_common
from peersim.network.circles.crowds import Crowds
from peersim.network.circles.reading import circle_terms

TERMS = {
    "named": "Named the friend",
    "named_back": "Was named by the friend",
    "named_back_absent": "Was named by the friend, and did not answer",
    "mutual": "Both named each other",
    "list_length": "Named the friend, × log length of own list",
    "list_length_back": "Was named, × log length of the friend's list",
    "conflict": "Reported a conflict with the friend",
    "conflict_back": "The friend reported a conflict",
    "friends_in_common": "Root of the share of friends in common",
    "former_classmate": "Former classmates",
    "passed_over": "Former classmates; answered and did not name the friend",
    "passed_over_back": "Former classmates; the friend answered and did not name the pupil",
    "times_named": "Log of how often the friend was named",
    "times_named_classmate": "The same, among former classmates",
    "same_crowd": "Likely to be of the same crowd",
    "likely_friend": "Former classmates; root of the chance of a friendship, by the whole class",
}
"""In the order of the inputs and of a model's weights, which model folders rely on."""

PLAIN_TERMS = tuple(TERMS)[:-2]

SCALE = 0.5
"""The terms are divided by this, as 0/1 traits are."""

_USUAL_FRIENDS = 5
_NO_TIES = pd.DataFrame({"student_id": [], "other_id": []}, dtype="str")


def pair_inputs(peers: Peers, crowds: Crowds | None = None) -> FloatArray:
    """(n, n, terms + 1): the terms, then 1 where a survey has shown how the pair got on."""
    count = len(TERMS if crowds else PLAIN_TERMS)
    inputs = np.empty((len(peers), len(peers), count + 1), dtype=np.float32)
    for slot, values in zip(np.moveaxis(inputs, -1, 0), _terms(peers, crowds), strict=True):
        slot[:] = values
    inputs[..., :-1] /= SCALE
    return inputs  # type: ignore[return-value]


def coverage_notes(peers: Peers) -> tuple[str, ...]:
    """How many of the pupils a model that uses ties knows anything about."""
    tied, placed = (peers.positions >= 0).sum(), (peers.previous_classes >= 0).sum()
    answered = 0 if peers.ties is None else peers.ties.answered[peers.positions].sum()
    rest = " Where neither is known, the model goes by traits alone." if tied < len(peers) else ""
    return (
        f"Previous ties: {tied:,} of {len(peers):,} pupils have some, and {answered:,} of those "
        f"answered themselves. A previous class is known for {placed:,}.{rest}",
    )


def _terms(peers: Peers, crowds: Crowds | None) -> Iterator[FloatArray]:
    ties, at, group = peers.ties or Ties.of(_NO_TIES), peers.positions, peers.previous_classes
    named, conflict = (dense_among(each, at) for each in (ties.friends, ties.conflicts))
    former = (group[:, None] == group) & (group >= 0)
    answered = ties.answered[at, None]
    could_name = former & answered
    length = named * np.log(ties.friends_named[at, None].clip(min=1) / _USUAL_FRIENDS)
    common = in_common(ties.either_way, at)
    circle = common.diagonal().clip(min=1)
    passed_over = could_name & (named == 0)
    popular = np.log((1 + ties.times_named[at]) / _USUAL_FRIENDS) * (at >= 0)
    yield from (named, named.T, named.T * ~answered, named * named.T, length, length.T)
    yield from (conflict, conflict.T, np.sqrt(common / np.sqrt(np.outer(circle, circle))))
    yield from (former, passed_over, passed_over.T, popular, former * popular)
    yield from circle_terms(peers, crowds) if crowds else ()
    yield could_name | could_name.T | (named + named.T > 0)
