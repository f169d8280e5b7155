"""The sentences of a summary that need no model."""

import pandas as pd

from peersim.assign import RuleReport, Rules, check_rules
from peersim.files.problems import counted, listed, quoted
from peersim.school.year_group import Placement, YearGroup


def rule_findings(year: YearGroup, placement: Placement, report: RuleReport) -> list[str]:
    broken, checked = len(report.broken), counted(len(report.checks), "hard rule")
    findings = [f"No rule is broken ({checked} checked)."]
    if broken:
        findings = [f"{counted(broken, 'rule')} {'is' if broken == 1 else 'are'} broken."]
    if report.wishers:
        met = len(report.wishers) - len(report.without_wish)
        findings.append(
            f"{met:,} of the {counted(len(report.wishers), 'pupil')} who made a wish "
            f"({report.wish_share:.0%}) {'has' if met == 1 else 'have'} at least one met."
        )
    return findings + (_comparison(year) if placement.new and year.rule_rows else [])


def _comparison(year: YearGroup) -> list[str]:
    """How the classes that the roster came with fare under the same pair rules."""
    written = year.roster.students.get("class")
    if written is None or (written == "").any():
        return []
    rules = Rules.from_rows((row for row in year.rule_rows if not row.names_class), year.names)
    report = check_rules(pd.factorize(written)[0], rules=rules)
    facts = [f"meet a wish for {report.wish_share:.0%}"] if report.wishers else []
    if report.checks:
        facts.append(f"break {len(report.broken)} of the {len(report.checks)} rules about pairs")
    header = quoted(year.roster.headers["class"])
    return [f"The roster's own classes (column {header}) {' and '.join(facts)}."] if facts else []


def lone_pupils(classes: pd.DataFrame) -> list[str]:
    lone = classes["class"][classes["pupils"] == 1]
    if lone.empty or classes["pupils"].median() < 5:
        return []
    return [f"Only one pupil has the class {listed(lone)}. Check that it is not mistyped."]


def notes(year: YearGroup, placement: Placement) -> list[str]:
    notes = [
        f"The column {quoted(old)} is kept as {quoted(new)}."
        for old, new in year.renamed_headers(placement).items()
        if new != "class"
    ]
    if placement.classes is None:
        notes.append("Class sizes were taken as they are, and not checked.")
    if year.rules_name_classes and not isinstance(placement.names[0], int):
        notes.append(f"Pin rules count the classes in this order: {listed(placement.names)}.")
    return notes
