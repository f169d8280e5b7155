"""Step 2's part of the report."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import cast

from peersim.effects.cautions import PLAIN_LOTTERY_ONLY
from peersim.effects.options import EffectsOptions
from peersim.effects.results import Effects
from peersim.report.effects import channels, figures, questions, tables
from peersim.report.effects.coefficients import coefficients_table
from peersim.report.effects.published import beside_published
from peersim.report.effects.regressions import (
    balance_table,
    heterogeneity_tables,
    number,
    specification_tables,
)
from peersim.report.sections import Block, Chart, Heading, Section
from peersim.report.tables import Table

_Part = Block | Callable[[], Chart]
"""A figure is drawn only when it is wanted, which it is not for the tables alone."""

_BY_PAPERS_METHOD = re.compile(
    "effects_(?!within_class|(permutation|summary|dropped|skipped|age)$)"
)

_METHOD = (
    "When classes are drawn by lot, one class of a school gets stronger pupils than another by "
    "chance, and its pupils get stronger friends. The paper estimates β from that chance alone. "
    "This cannot tell influence through friends from influence through all classmates, and if all "
    "classmates matter equally, no regrouping changes the average."
)
_ROLES = {
    "assigned_class": (
        "Here the classmates' mean, the class summaries and the class effects come from the "
        "assigned classes, and exposure from the classes attended. The linear-in-means columns "
        "therefore estimate the intention to treat."
    ),
    "cohort": "Each cohort of a school has a school effect of its own.",
    "weight": "The estimate with valid errors is weighted, and the paper's columns are not.",
}
_NO_NETWORK = (
    "There are no friendship data and no model, so only the linear-in-means columns are estimated: "
    "the effect of all classmates' mean prior achievement. Under that model no regrouping changes "
    "the average. Give named friends with data.nominations=FILE or a saved model with model=DIR, "
    "or state a network with network=assumed."
)


def effects_section(effects: Effects) -> Section:
    """The verdict, then the estimates, the tests of random assignment, subgroups and the sample."""
    return Section(
        title="Step 2: the peer effect",
        blocks=tuple(part() if callable(part) else part for part in _parts(effects)),
        verdict=effects.verdict.sentences,
        findings=_findings(effects),
        warnings=effects.warnings,
    )


def effect_tables(effects: Effects) -> dict[str, Table]:
    """Step 2's tables by name, such as `headline` and `main`: those of `tables/effects_NAME`.

    A table shows itself in a notebook, and has `to_latex()`, `to_html()` and the frame `tidy`.
    """
    label = " (simulated data)" if effects.simulated else ""
    return {
        part.name.removeprefix("effects_"): replace(part, caption=part.caption + label)
        for part in _parts(effects)
        if isinstance(part, Table)
    }


def _parts(effects: Effects) -> Iterator[_Part]:
    for topic in (_within_class, _estimates, _random_assignment, _subgroups, _sample):
        for part in topic(effects):
            yield _with_lottery_caveat(part) if effects.own_lists else part


def _with_lottery_caveat(part: _Part) -> _Part:
    """Whatever rests on the paper's method says that it needs a plain lottery."""
    if callable(part):
        return lambda: cast(Chart, _with_lottery_caveat(part()))
    if not isinstance(part, Table | Chart) or not _BY_PAPERS_METHOD.match(part.name):
        return part
    if isinstance(part, Chart):
        return replace(part, caveat=PLAIN_LOTTERY_ONLY)
    return replace(part, note=f"{PLAIN_LOTTERY_ONLY} {part.note}")


def _findings(effects: Effects) -> tuple[str, ...]:
    true = effects.true_beta
    truth = () if true is None else (f"The simulation's true β is {true:g}.",)
    lower = f'For "{effects.outcome_name}", lower is better, so a negative β is good for pupils.'
    direction = (lower,) if effects.lower_is_better else ()
    if effects.within_class:
        main = channels.findings(effects, effects.within_class)
        return (*main, *direction, *truth, *questions.findings(effects))
    return (*_in_plain_words(effects), *direction, *truth)


def _in_plain_words(effects: Effects) -> tuple[str, ...]:
    headline = effects.headline
    beta = f"β = {number(headline.beta)}"
    if headline.inference is None:
        return (f"The peer effect is estimated at {beta}, from too few schools for an interval.",)
    interval = headline.inference.confidence_set
    estimate = f"{beta}, 95% interval {interval}"
    step, higher = channels.contrast(effects)
    peers = "friends, and with them classmates," if headline.instrumented else "classmates"
    cause = f"{peers} {higher}"
    change, low, high = (
        number(step * value / headline.outcome_sd, 2)
        for value in (headline.beta, interval.low, interval.high)
    )
    if 0 not in interval:
        return (
            f"Having {cause} changes a pupil's outcome by {change} standard deviations "
            f"({estimate}).",
        )
    allowed = (
        f"Having {cause} could change a pupil's outcome by anything from {low} to {high} standard "
        "deviations."
        if interval.bounded
        else "The data set no limit to its size either."
    )
    return f"No peer effect was found: the estimate cannot be told from zero ({estimate}).", allowed


def _within_class(effects: Effects) -> Iterator[_Part]:
    if friends := effects.within_class:
        yield Heading("Friends or classmates?")
        yield channels.METHOD
        yield partial(figures.estimates_chart, effects)
        yield channels.estimates_table(effects, friends)
        yield channels.ASSUMPTION
        if effects.coefficients is not None:
            yield coefficients_table(effects, friends, effects.coefficients)
        yield channels.checks_table(effects, friends)
        yield from channels.departures(effects, friends)
        yield from questions.blocks(effects, friends)
        yield Heading("Estimates by the paper's method")


def _estimates(effects: Effects) -> Iterator[_Part]:
    instrumented = effects.headline.instrumented
    yield _METHOD if instrumented else _NO_NETWORK
    if (trait := effects.options.peer_trait) != "prior":
        yield f'In these estimates, the peers\' "{trait}" takes the place of their prior.'
    if effects.roles:
        yield " ".join(_ROLES[role] for role in effects.roles)
    if instrumented and effects.options.full and trait == "prior":
        yield figures.identification_chart
    yield tables.headline_table(effects.headline, effects.options.peer_trait)
    if not effects.within_class:
        yield partial(figures.estimates_chart, effects)
    for table in specification_tables(effects):
        yield from _with_published(table, effects)
    if figures.specifications(effects, further=True):
        yield partial(figures.robustness_chart, effects)


def _random_assignment(effects: Effects) -> Iterator[_Part]:
    randomization, summary = effects.randomization, effects.summary
    yield Heading("Were pupils placed by lot?")
    if test := randomization.permutation.get("prior"):
        verdict = "are not" if test.rejected else "are"
        yield (
            f"In prior achievement, the classes {verdict} what a lottery within each school could "
            f"well give (p = {test.p_value:.3f}, {test.schools:,} schools)."
        )
        yield partial(figures.permutation_chart, test)
        yield tables.permutation_table(randomization, effects.options.permutations)
    else:
        yield "This cannot be tested: no school has two classes whose pupils differ in prior."
    if not randomization.pearson.empty:
        yield partial(figures.likelihood_ratio_chart, randomization.likelihood_ratio)
        yield partial(figures.pearson_chart, randomization.pearson)
    if effects.balance:
        yield (
            "The balance regression is the paper's. Its errors ignore that classmates share a "
            "class, and a leave-one-out mean is tied to the pupil left out, so it finds imbalance "
            "even under a true lottery. Rely on the permutation test."
        )
        yield from _with_published(balance_table(effects.balance), effects)
    if summary and not summary.school_age_variances.empty:
        yield partial(figures.age_chart, summary)


def _subgroups(effects: Effects) -> Iterator[_Part]:
    if effects.subgroups:
        yield Heading("Who is affected more?")
        if any(group.within_class for group in effects.subgroups):
            yield channels.subgroup_table(effects)
        yield tables.subgroup_table(effects)
    for table in heterogeneity_tables(effects):
        yield from _with_published(table, effects) if table.name.endswith("_full") else [table]


def _sample(effects: Effects) -> Iterator[_Part]:
    yield Heading("The sample")
    if effects.summary:
        yield tables.summary_table(effects.summary)
    yield "No pupil was left out." if effects.dropped.empty else tables.dropped_table(effects)
    if effects.skipped:
        yield tables.skipped_table(effects.skipped)


def _with_published(table: Table, effects: Effects) -> Iterator[Table]:
    yield table
    as_paper = effects.is_ceps and effects.options.peer_trait == "prior"
    if as_paper and (beside := beside_published(table, _redefined(effects))):
        yield beside


def _redefined(effects: Effects) -> set[str]:
    """The specifications that the user has changed from the paper's."""
    options, paper = effects.options, EffectsOptions()
    changed = {n for n, s in options.specifications.items() if s != paper.specifications.get(n)}
    as_paper = effects.headline.instrumented and not options.headline_terms
    as_paper &= options.subgroup_estimator == paper.subgroup_estimator
    for group in effects.subgroups:
        split = paper.heterogeneity.get(group.effect.column)
        if not (
            as_paper and split and split.cuts == options.heterogeneity[group.effect.column].cuts
        ):
            changed.add(group.name)
    return changed | ({"balance"} if options.balance_terms != paper.balance_terms else set())
