"""What moving or swapping pupils would change, and the changes that would help most."""

from dataclasses import replace
from functools import cache
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from peersim.arrays import IntArray
from peersim.assign import RuleReport
from peersim.assign.inputs import as_count
from peersim.assign.swaps import best_partners, swapped, swaps_in_order
from peersim.school.facts.pupils import pairs_table
from peersim.school.plan import Placement
from peersim.school.year_group import YearGroup

_LEAST_GAIN = 1e-4
"""In the unit of the summary, which shows no smaller gain."""

_PARTNERS, _MOVES = 5, 5


class Changes(NamedTuple):
    """What an edit does.

    Attributes:
        breaks, mends: Hard rules, in words.
        wishes: The change in the pupils with a wish met.
        avoided: The change in the pairs under `avoid` who are apart.
        gain: The change in the average pupil's gain, in points; NaN without a model.
    """

    breaks: tuple[str, ...]
    mends: tuple[str, ...]
    wishes: int
    avoided: int
    gain: float

    @property
    def rank(self) -> tuple[int, ...]:
        """Lower is better. Hard rules come first, then pairs to keep apart, then wishes."""
        return len(self.breaks), -len(self.mends), -self.avoided, -self.wishes


class Move(NamedTuple):
    """A pupil goes to the class at position `to_class`, in exchange for a `partner` if any."""

    to_class: int
    partner: int | None
    changes: Changes


def changes(year: YearGroup, before: IntArray, after: IntArray) -> Changes:
    return _compare(year, year.report(before), _gain(year, before), after)


def suggested_swaps(year: YearGroup, placement: Placement, count: int) -> pd.DataFrame:
    """Swaps to make in order. One that is for gain alone must raise the gain that is reported."""
    least = _LEAST_GAIN * ((year.prediction and year.prediction.betas.outcome_sd) or 1.0)

    @cache
    def gain(lists: bytes, reported: bool) -> float:
        labels = np.frombuffer(lists, dtype=np.int64).copy()
        if reported:
            return _gain(year, labels)
        return float(np.nanmean(goal.beta * goal.score(labels).exposure))

    def rise(before: IntArray, after: IntArray, reported: bool = True) -> float:
        return gain(after.tobytes(), reported) - gain(before.tobytes(), reported)

    def gains_enough(before: IntArray, after: IntArray) -> bool:
        # A swap must gain enough both under the friendship network that the search uses, and in the
        # reported gain, which comes from the held-out networks.
        return all(rise(before, after, reported) >= least for reported in (False, True))

    goal, labels = replace(year.goal, equity=placement.equity), placement.labels
    school = (goal, year.limits, year.working_constraints, labels)
    found = swaps_in_order(*school, gains_enough, year.mix.leads_outside if year.mix else None)
    swaps, gains = list(islice(found, as_count("swaps", count, least=0))), []
    for swap in swaps:
        before, labels = labels, swapped(labels, swap.first, swap.second)
        gains.append(rise(before, labels))
    return pairs_table(year, placement, ((swap.first, swap.second) for swap in swaps)).assign(
        gain=gains,
        wishes_gained=[swap.wishes_gained for swap in swaps],
        mends=[". ".join(swap.mends) for swap in swaps],
        pairs_parted=[swap.pairs_parted for swap in swaps],
        serves=[swap.serves for swap in swaps],
    )


def best_moves(year: YearGroup, placement: Placement, pupil: int) -> list[Move]:
    """A pupil's most promising moves and swaps, the best first, whether or not they help."""
    labels, goal = placement.labels, replace(year.goal, equity=placement.equity)
    school = (goal, year.limits, year.working_constraints, labels)
    unwanted = year.mix.leads_outside if year.mix else None
    partners = best_partners(*school, pupil, _PARTNERS, unwanted)
    tried: list[tuple[int, int | None, IntArray]] = [
        (int(labels[other]), int(other), swapped(labels, pupil, other)) for other in partners
    ]
    for label in _promising_classes(year, placement, pupil):
        tried.append((label, None, np.where(np.arange(len(labels)) == pupil, label, labels)))
    if unwanted:
        tried.sort(key=lambda move: unwanted(labels, move[2]))
    before, gain = year.report(labels), _gain(year, labels)
    moves = [Move(to, other, _compare(year, before, gain, after)) for to, other, after in tried]
    # The sort is stable, so moves that tie keep their order, which for swaps is the search's
    # ranking.
    return sorted(moves, key=lambda move: move.changes.rank)


def _promising_classes(year: YearGroup, placement: Placement, pupil: int) -> list[int]:
    """The classes worth trying: those of the pupil's friends, then those with most room."""
    labels = placement.labels
    friends = [labels[friend] for wisher, friend in year.rules.wish if wisher == pupil]
    by_room = np.argsort(placement.sizes - year.constraints.size_limits[1], kind="stable")
    classes = dict.fromkeys(map(int, [*friends, *by_room]))
    return [label for label in classes if label != labels[pupil]][:_MOVES]


def _compare(year: YearGroup, before: RuleReport, gain: float, labels: IntArray) -> Changes:
    after = year.report(labels)
    checks = list(zip(before.checks, after.checks, strict=True))
    return Changes(
        tuple(now.text for was, now in checks if was.kept and not now.kept),
        tuple(was.text for was, now in checks if now.kept and not was.kept),
        len(before.without_wish) - len(after.without_wish),
        len(before.sharing) - len(after.sharing),
        _gain(year, labels) - gain,
    )


def _gain(year: YearGroup, labels: IntArray) -> float:
    """The average pupil's gain in points of the outcome, as the summary reports it."""
    if year.prediction is None:
        return np.nan
    measures = year.baseline.measure(labels[None], year.prediction.betas)
    return float((measures.change[0] * measures.betas.values).mean())
