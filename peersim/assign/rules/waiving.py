"""What is left of the hard rules that are given up because they cannot all hold."""

from collections.abc import Hashable, Iterable, Iterator

import numpy as np

from peersim.assign.kernel.moving.rule_counts import Bounds
from peersim.assign.rules.definition import Rule, Waiver
from peersim.assign.rules.groups import GroupDemand
from peersim.assign.rules.quotas import Average, Company, Headcount, Quota
from peersim.assign.rules.terms import NeverAlone, Term, broken_in, widened

Demand = Rule | Quota | GroupDemand | Company


def waiver_key(demand: Demand) -> Hashable:
    """What identifies a demand in any `Constraints` of the same school."""
    if isinstance(demand, Rule):
        return demand
    return demand.demand(), demand.pupils if isinstance(demand, GroupDemand) else ()


def waived(terms: Iterable[tuple[Demand, Term]], waiver: Waiver) -> Iterator[tuple[Demand, Term]]:
    """A rule about a group may be broken as far as the waiver's labels break it, and no further."""
    labels = waiver.labels
    for demand, term in terms:
        if waiver_key(demand) not in waiver.keys:
            yield demand, term
        elif isinstance(demand, Rule):
            continue
        elif isinstance(term, Bounds):
            wider = widened(term, labels)
            if not isinstance(demand, Average):
                members, low, high = (array[:, 0] for array in wider)
                demand = Headcount("balance", demand.subject, members == 1, low, high)
            yield demand, wider
        elif isinstance(term, NeverAlone):
            yield demand, NeverAlone(term.members & ~np.isin(labels, broken_in(term, labels)))
        elif not broken_in(term, labels):
            yield demand, term
