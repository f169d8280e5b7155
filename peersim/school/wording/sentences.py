"""The sentences of a summary that need no model."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from peersim.arrays import FloatArray
from peersim.assign import RuleReport, Rules, check_rules
from peersim.assign.gains.groups import QUARTERS, group_column
from peersim.assign.rules.optimality.verdict import optimality_of
from peersim.files.problems import counted, listed, option, quoted
from peersim.importing.rules.groups import GroupRule
from peersim.priority import AIMS
from peersim.school.facts.balance import Cost, Trait, balance_costs
from peersim.school.groups import group_value, in_words
from peersim.school.plan import Placement
from peersim.school.year_group import YearGroup

_NAMED = 8
BALANCEABLE = ("number", "levels", "label", "yes-no", "date", "tags")


def rule_findings(
    year: YearGroup,
    placement: Placement,
    report: RuleReport,
    avoided: pd.DataFrame,
    pupils: pd.DataFrame,
) -> list[str]:
    broken, checked = len(report.broken), counted(len(report.checks), "hard rule")
    findings = [f"No rule is broken ({checked} checked)."]
    if broken:
        findings = [f"{counted(broken, 'rule')} {'is' if broken == 1 else 'are'} broken."]
    if len(avoided):
        findings.append(_avoided(avoided))
    if report.wishers:
        findings.append(_wishes(pupils["friends"][pupils["wishes"] > 0]))
    if report.soft_checks:
        findings.append(_soft_limits(report))
    if year.options.priority != AIMS:
        findings.append(f"The order of priority is {', '.join(year.options.priority)}.")
    if placement.as_searched:
        findings += optimality_of(placement.labels, year.working_constraints).sentences
    return findings + (_comparison(year) if placement.new and year.rule_rows else [])


def some(items: Sequence[str], most: int = _NAMED) -> str:
    rest = f"; and {len(items) - most:,} more" if len(items) > most else ""
    return "; ".join(items[:most]) + rest


def _avoided(pairs: pd.DataFrame) -> str:
    together = [
        f"{pair.first} and {pair.second} in class {pair.first_class}"
        for pair in pairs[~pairs["apart"]].itertuples()
    ]
    of = f"of the {counted(len(pairs), 'pair')} to keep apart if possible"
    if len(pairs) == 1 and not together:
        return "The pair to keep apart if possible is apart."
    if not together:
        return f"None {of} shares a class."
    return f"{len(together):,} {of} share{'s' * (len(together) == 1)} a class: {some(together)}."


def _soft_limits(report: RuleReport) -> str:
    missed = [check.text for check in report.soft_checks if not check.kept]
    if not missed:
        return "Every spread and cap that was asked for if possible is kept."
    of = f"of the {counted(len(report.soft_checks), 'limit')} to keep if possible"
    texts = " ".join(f"{text.replace(' must ', ' should ', 1)}." for text in missed[:_NAMED])
    return f"{len(missed):,} {of} {'is' if len(missed) == 1 else 'are'} missed. {texts}"


def _wishes(friends: pd.Series) -> str:
    met, several = int((friends > 0).sum()), int((friends > 1).sum())
    more = f", and {several:,} {'has' if several == 1 else 'have'} two or more" if several else ""
    # The share is capped at 99% while any pupil has no wish met, so that it cannot round to 100%.
    share = min(met / len(friends), 0.99 if met < len(friends) else 1)
    return (
        f"{met:,} of the {counted(len(friends), 'pupil')} who made a wish ({share:.0%}) "
        f"{'has' if met == 1 else 'have'} at least one met{more}."
    )


def _comparison(year: YearGroup) -> list[str]:
    """How the classes that the roster came with fare under the same pair rules."""
    written = year.roster.students.get("class")
    if written is None or (written == "").any():
        return []
    rules = Rules.from_rows((row for row in year.rule_rows if not row.names_class), year.names)
    report = check_rules(pd.factorize(written)[0], rules=rules)
    facts = [f"meet a wish for {report.wish_share:.0%}"] if report.wishers else []
    if report.checks:
        pairs = counted(len(report.checks), "rule")
        facts.append(f"break {len(report.broken)} of the {pairs} about pairs")
    header = quoted(year.roster.headers["class"])
    return [f"The roster's own classes (column {header}) {' and '.join(facts)}."] if facts else []


def _rivals_of_balance(year: YearGroup) -> str:
    """What the search put before making the classes alike."""
    earlier = year.options.priority[: year.options.priority.index("balance")]
    aims = {
        "the pairs to keep apart": "avoid" in earlier and year.rules.avoid,
        "wishes": "wishes" in earlier and year.rules.wish,
        "the predicted gain": year.seeks_gain,
    }
    return _joined([aim for aim, sought in aims.items() if sought])


def balance_findings(year: YearGroup, placement: Placement, traits: list[Trait]) -> list[str]:
    if not placement.as_searched:
        return _not_balanced(year, traits) if placement.new else []
    columns = dict.fromkeys(_called(trait) for trait in traits if trait.evened)
    rivals, findings = _rivals_of_balance(year), []
    if rivals and traits and (costs := balance_costs(year, traits, placement)):
        remedies = _joined([*filter(None, dict.fromkeys(_remedy(year, cost) for cost in costs))])
        advice = f" To put balance first, add {remedies}." if remedies else ""
        findings = [
            f"Some balance was given up for {rivals}. {' '.join(map(_cost, costs))}{advice}"
        ]
    elif columns:
        free = f" No balance was given up for {rivals}." if rivals else ""
        findings = [f"The classes were made alike in {_joined([*columns])}.{free}"]
    return findings + _not_balanced(year, traits)


def _called(trait: Trait) -> str:
    return {"sex": "sex", "prior": "prior achievement"}.get(trait.role, quoted(trait.column))


def _cost(cost: Cost) -> str:
    trait, decimals = cost.trait, 2 * (cost.trait.level is None)

    def span(values: FloatArray) -> str:
        ends = (f"{end:.{decimals}f}" for end in (np.nanmin(values), np.nanmax(values)))
        return " to ".join(dict.fromkeys(ends))

    instead = f"where {span(cost.possible)} was possible"
    if trait.level is None:
        return (
            f"The classes' mean {quoted(trait.column)} runs "
            f"from {span(cost.found)} (a gap of {cost.gap:.1f} SD), {instead}."
        )
    who = trait.level if trait.role == "sex" else f"pupils with {trait.column} = {trait.level}"
    if trait.role == "prior" and trait.level in QUARTERS:
        who = f"pupils of the {trait.level}"
    return f"Classes have {span(cost.found)} {who}, {instead}."


def _remedy(year: YearGroup, cost: Cost) -> str:
    """The option that makes a hard rule of the trait, or a tighter one, if there is any."""
    trait, options = cost.trait, year.options
    if trait.role == "sex":
        return option("sex_tolerance", 0) if options.sex_tolerance != 0 else ""
    if trait.role == "prior" and trait.level in QUARTERS:
        return ""
    if trait.column not in (*options.balance, *map(year.header, options.balance)):
        return option("balance", trait.column)
    return option("balance_tolerance", 0) if options.balance_tolerance else ""


def _not_balanced(year: YearGroup, traits: list[Trait]) -> list[str]:
    roles, used = {trait.role for trait in traits}, {trait.column for trait in traits}
    named = (rule.group.name for rule in year.options.group_rules)
    used |= {year.header(part) for name in named for part in year.groups.conditions(name)}
    absent = [
        name for role, name in (("sex", "sex"), ("prior", "prior achievement")) if role not in roles
    ]
    others = [
        use.header
        for use in year.roster.columns
        if use.kind in BALANCEABLE
        and use.role in (None, "class", "previous_class")
        and use.header not in used
        and (use.kind != "label" or _forms_groups(year.roster.sheet.cells[use.header]))
    ]
    parts = [f"{_joined(absent)}, which no column gives"] if absent else []
    if others:
        parts.append(
            f"the column{'s' * (len(others) > 1)} {listed(others)} (to spread one evenly, add "
            f"{option('balance', others[0])})"
        )
    return [f"Not balanced: {'; '.join(parts)}."] if parts else []


def _forms_groups(cells: pd.Series) -> bool:
    """Whether a column divides pupils into groups, unlike addresses or remarks."""
    filled = cells[cells != ""]
    return len(filled) >= 2 * filled.nunique() > 0 and cells.nunique() > 1


def column_uses(year: YearGroup) -> pd.DataFrame:
    """How each column was read, and what the options made of it."""
    options, features = year.options, year.model.features if year.model else ()
    aims = [(name, "Used by the friendship model.") for name in features]
    if "previous_class" in year.columns:
        aims.append(("previous_class", "Used by the friendship model."))
    for rule in options.group_rules:
        aims += [(part, _use(rule, part)) for part in year.groups.conditions(rule.group.name)]
    if year.model:
        aims += [(group_column(group), "Marks a protected group.") for group in options.protect]
        aims += [(name, "Chooses the peer effect.") for name in filter(None, [options.beta_by])]
    rows = []
    for use in year.roster.columns:
        said = dict.fromkeys(text for name, text in aims if year.header(name) == use.header)
        read = re.sub("^Used: ", "Read as ", use.sentence) if said else use.sentence
        rows.append((use.header, use.role, use.kind, " ".join([read, *said])))
    return pd.DataFrame(rows, columns=["column", "role", "kind", "use"])


def _use(rule: GroupRule, part: str) -> str:
    if rule.kind == "cap" and part == rule.group.name and not rule.soft:
        return f"At most {rule.limit} with {quoted(group_value(part) or 'yes')} in a class."
    is_whole = rule.group.name == group_column(part)
    return in_words(rule) if is_whole else f"{rule.group.name}: {in_words(rule)}"


def _joined(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def drawn_by_lot(lists: int) -> str:
    return (
        f"The district drew these lists by lot from {lists} made the same way. Move single pupils "
        "where you must. New lists would spoil the district's study."
    )


def reading_notes(year: YearGroup) -> tuple[list[str], list[str]]:
    """The doubts about pupils and rules, which staff must not miss, and the other notes."""
    doubts = [doubt.text for doubt in year.roster.questions if doubt.rows]
    doubts += [*(doubt.text for doubt in year.questions), *year.roster.sheet.warnings]
    every = (*year.notes, *year.roster.notes)
    urgent = [note for note in every if any(text in note for text in doubts)]
    warnings = [*year.roster.warnings, *year.warnings, *year.group_demands.warnings, *urgent]
    return warnings, [note for note in every if note not in warnings]


def lone_pupils(classes: pd.DataFrame, placement: Placement) -> list[str]:
    lone = classes["class"][classes["pupils"] == 1]
    if placement.new or lone.empty or classes["pupils"].median() < 5:
        return []
    return [f"Only one pupil has the class {listed(lone)}. Check that it is not mistyped."]


def notes(year: YearGroup, placement: Placement) -> list[str]:
    notes = [
        f"The column {quoted(old)} is kept as {quoted(new)}."
        for old, new in year.renamed_headers(placement).items()
        if new != "class"
    ]
    if not year.plan.demanded and year.options.max_size is None:
        notes.append("Class sizes were taken as they are, and not checked.")
    return notes
