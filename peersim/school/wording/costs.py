"""What the rules cost in friends, as sentences of a summary."""

from collections.abc import Sequence

from peersim.files.problems import option
from peersim.school.facts.costs import RuleCost


def about_costs(costs: Sequence[RuleCost]) -> list[str]:
    if not costs:
        return []
    said = [cost.sentence for cost in costs if cost.pupils]
    if free := [cost.rule for cost in costs if not cost.pupils]:
        said.append(f"The search found no more friends without {', or without '.join(free)}.")
    return [
        *said,
        "Each figure is from a search with one rule lifted, so they do not add up.",
    ]


def offer_costs() -> str:
    return f"To see which rules cost pupils their friends, add {option('rule_costs', True)}."
