"""Named friends, further outcomes and effects that are not linear, in sentences and tables."""

from collections.abc import Iterator

import pandas as pd

from peersim.effects.channels.regression import Estimate
from peersim.effects.channels.thirds import FRIENDS, LEAST_SCHOOLS, OWN, Thirds
from peersim.effects.channels.variants import OBSERVED, Variant
from peersim.effects.estimators.regressions import ALPHA
from peersim.effects.options import WITHIN_CLASS
from peersim.effects.results import Effects
from peersim.effects.terms import trait_words
from peersim.effects.wording.labels import p_cell
from peersim.files.problems import quoted
from peersim.report.effects.channels import change, contrast, f_cell, numbers_of
from peersim.report.effects.regressions import number
from peersim.report.effects.tables import cells_of
from peersim.report.sections import Block, Heading
from peersim.report.tables import Table

_HEADS = ["β", "95% interval", "Pupils", "p of no effect"]
_WITHIN = "Within-class 2SLS, with errors clustered by school."


def findings(effects: Effects) -> Iterator[str]:
    if named := effects.observed:
        yield (
            f"Having named friends {contrast(effects)[1]} changes a pupil's outcome by "
            f"{change(effects, named.estimate)}; β = {number(named.estimate.beta, 2)})."
        )
    if outcomes := effects.outcomes:
        affected = [quoted(name) for name, one in outcomes.items() if one.p_holm <= ALPHA]
        yield (
            f"Allowing for testing {len(outcomes)} outcomes, the effect of friends can be told "
            f"from zero for {', '.join(affected) or 'none of them'}."
        )


def blocks(effects: Effects, friends: Estimate) -> Iterator[Block]:
    trait = trait_words(effects.options.peer_trait)
    if effects.observed:
        yield Heading("The friends whom pupils named")
        yield (
            "Pupils chose these friends after placement, so a plain comparison would mislead. This "
            "estimate uses only the part of their choice that luck in likely friends explains."
        )
        yield _observed_table(friends, effects.observed, trait)
    if effects.outcomes:
        yield Heading("Several outcomes")
        yield _outcomes_table(effects.outcomes, trait)
    if effects.thirds:
        yield Heading("Is the effect linear?")
        yield _linearity(effects.thirds)
        yield _thirds_table(effects.thirds, trait)


def _observed_table(likely: Estimate, named: Variant, trait: str) -> Table:
    rows = {WITHIN_CLASS: ("Likely friends", likely), OBSERVED: ("Named friends", named.estimate)}
    cells = [
        [label, *cells_of(one), p_cell(one.p_value), f_cell(one.first_stage_f)]
        for label, one in rows.values()
    ]
    note = (
        f"{_WITHIN} Both rows have the recentred predicted exposure as their instrument. Named "
        "friends count equally, in whichever class they are, and a pupil who named none is left "
        "out. Predicted gains use the first row."
    )
    if named.attrition:
        note += (
            " Test of whether luck in friends predicts who named none or has no outcome, p-value: "
            f"{p_cell(named.attrition.p_value)}."
        )
    return Table(
        "effects_within_class_observed",
        f"The effect of the mean {trait} of likely friends, and of named friends",
        pd.DataFrame(cells, columns=["", *_HEADS, "First-stage F"]),
        pd.DataFrame([{"spec": spec} | numbers_of(one) for spec, (_, one) in rows.items()]),
        note,
    )


def _outcomes_table(outcomes: dict[str, Variant], trait: str) -> Table:
    cells, tidy = [], []
    for name, one in outcomes.items():
        p_missing = one.attrition.p_value if one.attrition else None
        p_values = map(p_cell, (one.estimate.p_value, one.p_holm, p_missing))
        cells.append([name, number(one.outcome_sd, 2), *cells_of(one.estimate), *p_values])
        more = {"outcome_sd": one.outcome_sd, "p_holm": one.p_holm, "p_missing": p_missing}
        tidy.append({"outcome": name} | numbers_of(one.estimate) | more)
    return Table(
        "effects_within_class_outcomes",
        f"The effect of friends' mean {trait} on each outcome",
        pd.DataFrame(cells, columns=["Outcome", "SD", *_HEADS, "Holm's p", "p of missing"]),
        pd.DataFrame(tidy),
        f"{_WITHIN} Each β is in its outcome's own units, among the pupils who have that outcome. "
        "Holm's p allows for testing all the outcomes, and the intervals do not. The last column "
        "tests whether luck in friends predicts who lacks the outcome; a small value means that "
        "the row cannot be trusted. The verdict and any gains concern the first outcome alone.",
    )


def _linearity(thirds: Thirds) -> str:
    if (p_value := thirds.linearity_p) is None:
        return f"Linearity was not tested, since that needs {LEAST_SCHOOLS} schools with a lottery."
    found = (
        "The data reject that"
        if p_value <= ALPHA
        else "The data do not reject that, though the test can miss a modest departure"
    )
    return (
        "β describes one straight line for all pupils, and the search for class lists assumes it. "
        f"{found} (p-value {p_cell(p_value)})."
    )


def _thirds_table(thirds: Thirds, trait: str) -> Table:
    cells = [
        [own.capitalize(), *(c for f in FRIENDS for c in cells_of(thirds.effects[own, f])[:2])]
        for own in OWN
    ]
    tidy = [
        {"own_third": own, "friends_third": friends} | numbers_of(one)
        for (own, friends), one in thirds.effects.items()
    ]
    note = (
        f"{_WITHIN} One regression on {thirds.nobs:,} pupils; each share is instrumented by its "
        "recentred value. An estimate is the effect of having all likely friends in that third, "
        "and not all in the middle one. Thirds are those of the pupil's year group."
    )
    if thirds.linearity_p is not None:
        note += (
            " Test of linearity (that the six shares add nothing to one line in exposure), "
            f"p-value: {p_cell(thirds.linearity_p)}."
        )
    return Table(
        "effects_within_class_thirds",
        f"The effect of the share of likely friends in the lowest and highest third by {trait}",
        pd.DataFrame(cells, columns=["Pupil's own third", *["Estimate", "95% interval"] * 2]),
        pd.DataFrame(tidy).assign(linearity_p=thirds.linearity_p),
        note,
        groups=tuple((f"Friends in the {friends} third", 2) for friends in FRIENDS),
    )
