"""Friends or classmates: the within-class estimate and its checks, in sentences and tables."""

import math
from collections.abc import Callable, Iterator

import pandas as pd

from peersim.effects.channels.analysis import WHOLE_CLASS
from peersim.effects.channels.checks import CONTROLLED
from peersim.effects.channels.departures import FILLS
from peersim.effects.channels.regression import Estimate
from peersim.effects.options import CHANNELS, WITHIN_CLASS
from peersim.effects.results import Effects
from peersim.effects.terms import PEER, term_label, trait_words
from peersim.effects.wording.labels import p_cell
from peersim.report.effects.regressions import cut_notes, number, split_label
from peersim.report.effects.tables import SUBGROUP_HEADS, cells_of, interval_cell
from peersim.report.tables import Table

METHOD = (
    "Pupils choose their friends, so comparing pupils with stronger and weaker friends would "
    "mislead. But the lottery that draws a class also decides which of each pupil's likely friends "
    "land in it. Some pupils are luckier in this than their own classmates. Comparing them shows "
    "the effect of friends, free of the teacher and of all else that acts on the whole class."
)
ASSUMPTION = (
    "Quote the within-class estimate. It assumes that classes were drawn by lot, and that whatever "
    "makes a class's pupils gain unequally from their classmates runs through friendships. A "
    "direct effect of same-sex classmates, or a teacher who aims at part of the class, would be "
    "credited to friends. Conversely, influence through friendships that the model fails to "
    "predict is credited to the whole class."
)
_DEPARTURES = {
    "main": "The within-class estimate",
    "itt": "Intention to treat",
    "switched": "Test: effect on changing class",
    "missing": "Test: effect on having no outcome",
    "filled_low": "Missing outcomes taken as low",
    "filled_high": "Missing outcomes taken as high",
}
_TESTS = {
    "clustered": "Anderson–Rubin",
    "randomization": "Randomisation",
    "bootstrap": "Wild bootstrap",
    None: "",
}


def contrast(effects: Effects) -> tuple[float, str]:
    """A difference in the peers' trait, and the words for it that can follow "friends"."""
    trait = effects.options.peer_trait
    if trait == "prior" and effects.prior_scale == "quantile":
        return 0.1, "whose prior achievement is ten percentiles higher"
    if trait == "prior":
        return 1, "whose prior achievement is one unit higher"
    if effects.yes_no_trait:
        return 0.1, f'among whom the share with "{trait}" is ten percentage points higher'
    return 1, f'whose mean "{trait}" is one unit higher'


def change(effects: Effects, estimate: Estimate) -> str:
    """What the `contrast` does, in standard deviations. The caller closes the parenthesis."""

    def in_sds(value: float) -> str:
        return number(contrast(effects)[0] * value / effects.headline.outcome_sd, 2)

    found = estimate.confidence_set
    if found is None:
        interval = "too few schools for an interval"
    elif found.bounded:
        interval = f"95% interval {in_sds(found.low)} to {in_sds(found.high)}"
    else:
        interval = "with a 95% interval that has no limit"
    return f"an estimated {in_sds(estimate.beta)} standard deviations ({interval}"


def findings(effects: Effects, friends: Estimate) -> Iterator[str]:
    """The effect of friends, and then that of the whole class, in standard deviations."""
    yield (
        f"Having friends {contrast(effects)[1]} changes a pupil's outcome by "
        f"{change(effects, friends)}; within-class β = {number(friends.beta, 2)})."
    )
    if classmates := effects.channels.get(WHOLE_CLASS):
        unsure = "" if classmates.excludes_zero else ", which neither shows nor rules out an effect"
        more = "is as much stronger" if effects.options.peer_trait == "prior" else "differs as much"
        yield (
            f"With friends held fixed, a whole class that {more} changes it by "
            f"{change(effects, classmates)}){unsure}."
        )


def estimates_table(effects: Effects, friends: Estimate) -> Table:
    columns = {(WITHIN_CLASS, PEER): friends}
    columns |= {(CHANNELS, term): estimate for term, estimate in effects.channels.items()}
    trait = trait_words(effects.options.peer_trait)
    own = trait if trait == "prior" else f"prior and {trait}"
    lines: dict[str, Callable[[Estimate], str]] = {
        f"Effect of their mean {trait}": lambda one: number(one.beta),
        "95% interval": interval_cell,
        "p-value of no effect": lambda one: p_cell(one.p_value),
        "Test behind both": _test,
        "Randomisation p-value": lambda one: p_cell(one.randomization_p),
        "Standard error, clustered by school": lambda one: number(one.std_error),
        "Degrees of freedom": lambda one: number(one.df, 1),
        "First-stage F, clustered by school": lambda one: f_cell(one.first_stage_f),
        "Pupils": lambda one: f"{one.nobs:,}",
        "Schools with a lottery": lambda one: f"{one.schools:,}",
    }
    heads = ["Friends" if term == PEER else "Whole class" for _, term in columns]
    rows = [[label, *map(cell, columns.values())] for label, cell in lines.items()]
    rows = [row for row in rows if any(row[1:])]
    options = effects.options
    strata = f" within {', '.join(options.strata)}" if options.strata else ""
    draws = f"{options.lottery_draws:,} redraws of the school's lottery{strata}"
    if effects.own_lists:
        draws = "the school's own lists"
    note = (
        f"2SLS. The instrument is a pupil's exposure less its mean over {draws}. "
        f"The controls are a cubic in own {own}, expected exposure, the classmates' real and "
        "expected mean, and the study's own. Errors are bias-reduced (CR2), with "
        "Satterthwaite's degrees of freedom. The intervals are valid under a weak instrument."
    )
    if "weight" in effects.roles:
        note += " Pupils are weighted by their sampling weights."
    groups = [("Within class (class effects)", 1), ("Channels (school effects)", 2)]
    return Table(
        "effects_within_class",
        "The effect of friends, and that of the whole class",
        pd.DataFrame(rows, columns=["", *heads]),
        pd.DataFrame([{"spec": s, "term": t} | numbers_of(e) for (s, t), e in columns.items()]),
        note,
        groups=tuple(groups[: 1 + bool(effects.channels)]),
        rules=(len(rows) - 2,),
    )


def checks_table(effects: Effects, friends: Estimate) -> Table:
    checks = effects.checks
    rows: list[tuple[str, Estimate, float | None, dict[str, object]]]
    rows = [("The within-class estimate", friends, None, {"check": "main"})]
    rows += [
        (f"Also controlling for {CONTROLLED[name]}", one, p, {"check": name, "p_difference": p})
        for name, one in checks.controlled.items()
        for p in [checks.p_differences[name]]
    ]
    rows += [
        (f"Placebo: {term_label(name)}", one, p, {"check": "placebo", "trait": name, "p_holm": p})
        for (name, one), p in zip(checks.placebos.items(), checks.placebo_p, strict=True)
    ]
    cells = [[label, *cells_of(one), p_cell(one.p_value), p_cell(p)] for label, one, p, _ in rows]
    tidy = pd.DataFrame([names | numbers_of(one) for _, one, _, names in rows])
    note = (
        "A small number in the last column is a failed check. For a further control, it tests "
        "whether the estimate changes; a control that widens the interval much can tell little. A "
        "placebo takes as its outcome a trait that was fixed before placement, in standard "
        "deviations, so its true effect is zero; the last column is Holm's p, which allows for "
        "testing several."
    )
    heads = ["", "Estimate", "95% interval", "Pupils", "p of no effect", "p of the check"]
    return Table(
        "effects_within_class_checks",
        "Checks of the within-class estimate",
        pd.DataFrame(cells, columns=heads),
        tidy.reindex(columns=["check", "trait", *numbers_of(friends), "p_difference", "p_holm"]),
        note,
        rules=(1 + len(checks.controlled),),
    )


def departures(effects: Effects, friends: Estimate) -> Iterator[str | Table]:
    """What switchers and missing outcomes do to the estimate, where there are any."""
    found = effects.departures
    if not found.estimates:
        return
    switched = f"{found.switched:,} attended another class"
    if "assigned_class" not in effects.roles:
        switched = "the data do not say whether any changed class"
    yield (
        f"Of the {found.placed:,} pupils whom the lottery placed, {found.missing:,} have no "
        f"outcome, and {switched}."
        + (f" Another {found.arrived:,} arrived later." if found.arrived else "")
    )
    if found.filled:
        low, high = (number(beta, 2) for beta in sorted(e.beta for e in found.filled.values()))
        yield (
            f"If the missing outcomes were all low or all high, β would lie from {low} to {high}. "
            f"Low and high mean the {FILLS['low']}th and the {FILLS['high']}th percentile of the "
            "pupil's own year group."
        )
    rows = {"main": friends} | found.estimates
    cells = [[_DEPARTURES[name], *cells_of(one), p_cell(one.p_value)] for name, one in rows.items()]
    yield Table(
        "effects_within_class_departures",
        "Pupils who changed class or have no outcome",
        pd.DataFrame(cells, columns=["", "Estimate", "95% interval", "Pupils", "p of no effect"]),
        pd.DataFrame([{"check": name} | numbers_of(one) for name, one in rows.items()]),
        "The instrument, expected exposure and class effects come from the assigned classes. The "
        "intention to treat and the two tests take exposure in those classes as the regressor, "
        "and the other rows take exposure in the classes attended. A small p for a missing outcome "
        "means that β cannot be trusted. Switching does not bias β.",
        rules=(1,),
    )


def subgroup_table(effects: Effects) -> Table:
    first: dict[str, Estimate] = {}
    cells: list[list[str]] = []
    numbers, rules = [], []
    for group in effects.subgroups:
        if (one := group.within_class) is None:
            continue
        column, label = group.effect.column, group.effect.label
        if first and column not in first:
            rules.append(len(cells))
        p = None if first.setdefault(column, one) is one else one.p_difference(first[column])
        cells.append([f"{split_label(column)}: {label}", *cells_of(one), p_cell(p)])
        names = {"spec": f"{WITHIN_CLASS}_{group.name}", "column": column, "label": label}
        numbers.append(names | numbers_of(one) | {"p_difference": p})
    return Table(
        "effects_within_class_subgroups",
        "The within-class effect of friends in subgroups",
        pd.DataFrame(cells, columns=SUBGROUP_HEADS),
        pd.DataFrame(numbers),
        "Pupils are compared with classmates of their own group; friends are still drawn from the "
        "whole class. The last column tests a group against the first of its kind. Only a small p "
        "there, not a difference in significance, shows that groups respond differently."
        + cut_notes(effects),
        rules=tuple(rules),
    )


def _test(estimate: Estimate) -> str:
    """Without a first stage, the Anderson–Rubin test is the ordinary t test."""
    if estimate.test == "clustered" and math.isnan(estimate.first_stage_f):
        return "Clustered t test"
    return _TESTS[estimate.test]


def numbers_of(estimate: Estimate) -> dict[str, object]:
    found = estimate.confidence_set
    more = {"df": estimate.df, "schools": estimate.schools, "test": estimate.test}
    more |= {"first_stage_f": estimate.first_stage_f}
    return {**estimate.row(), **more, "confidence_set": found and str(found)}


def f_cell(value: float) -> str:
    """The instrument is a part of exposure, so F is usually in the millions."""
    return "> 1,000" if value > 1000 else number(value, 1)
