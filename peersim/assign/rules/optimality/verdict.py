"""Whether given lists are proved best on the soft rules, and otherwise how far off they may be."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from peersim.arrays import IntArray
from peersim.assign.inputs import Classes, as_labels
from peersim.assign.rules.checking import constrain_lists, sharing, without_wish
from peersim.assign.rules.constraints import Constraints
from peersim.assign.rules.definition import Rules
from peersim.assign.rules.optimality.sharing import least_sharing
from peersim.assign.rules.optimality.wishes import least_without_wish, sharing_allowed
from peersim.files.problems import counted


@dataclass(frozen=True, kw_only=True)
class Optimality:
    """What some lists miss, beside the least that any lists within the hard rules must miss.

    Attributes:
        sharing, least_sharing: Pairs who avoid each other and share a class.
        without_wish, least_without_wish: Pupils with no wish met. If `avoid` comes first, that
            bound holds for lists in which no more such pairs share a class than in these.
    """

    sharing: int
    least_sharing: int
    without_wish: int
    least_without_wish: int

    @property
    def proved(self) -> bool:
        return self.sharing <= self.least_sharing and self.without_wish <= self.least_without_wish

    @property
    def sentences(self) -> tuple[str, ...]:
        """What staff should know of each kind of soft rule that is not met in full."""
        pairs, pupils = (
            self.sharing - self.least_sharing,
            self.without_wish - self.least_without_wish,
        )
        said = (
            _verdict(self.sharing, pairs, "part", "pair", " of pupils who avoid each other"),
            _verdict(self.without_wish, pupils, "meet a wish for", "pupil", ""),
        )
        return tuple(filter(None, said))


def check_optimality(
    labels: ArrayLike,
    *,
    classes: Classes | None = None,
    female: ArrayLike | None = None,
    rules: Rules | None = None,
) -> Optimality:
    """Compare lists with what can be proved of all lists that keep the hard rules."""
    labels = as_labels(labels)
    return optimality_of(labels, constrain_lists(labels, classes, female, rules))


def optimality_of(labels: IntArray, constraints: Constraints) -> Optimality:
    pairs, pupils = len(sharing(constraints, labels)[1]), len(without_wish(constraints, labels)[1])
    return Optimality(
        sharing=pairs,
        least_sharing=pairs and least_sharing(constraints).pairs,
        without_wish=pupils,
        least_without_wish=pupils
        and least_without_wish(constraints, sharing_allowed(constraints, pairs)),
    )


def _verdict(missed: int, gap: int, verb: str, noun: str, who: str) -> str:
    if missed == 0:
        return ""
    if gap <= 0:
        return f"It is proved that no lists that keep the rules {verb} more {noun}s{who}."
    more = counted(gap, f"more {noun}")
    return f"This is not proved to be the best: other lists might {verb} up to {more}{who}."
