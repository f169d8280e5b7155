"""From labels to `ClassLists`: the rules that they keep, and the tables that describe them."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from peersim.arrays import IntArray
from peersim.assign import RuleReport, Rules, check_rules
from peersim.assign.gains.frontier import efficient
from peersim.assign.gains.gain import gain_columns
from peersim.assign.gains.groups import QUARTERS
from peersim.data.columns.headers import bare_key, keys
from peersim.files.problems import counted, listed, quoted
from peersim.school.forecast import forecast
from peersim.school.lists import ClassLists
from peersim.school.record import Record
from peersim.school.sources import without_class_role
from peersim.school.year_group import Placement, YearGroup

_CLASS_HEADERS = keys("class, new class")


def appraise(year: YearGroup, placement: Placement, inputs: tuple[Path, ...]) -> ClassLists:
    report = check_rules(
        placement.labels, classes=placement.classes, female=year.female, rules=year.rules
    )
    classes, flags = _classes(year, placement), _flags(year, placement)
    peers = forecast(year, placement)
    renamed = _renamed_headers(year, placement)
    original = year.roster.original
    table = original if year.frame is None else year.frame
    return ClassLists(
        table=_with_class(table, renamed, placement),
        classes=classes.assign(**peers.class_columns),
        rules=_rules(report),
        wishes=_wishes(year, placement, report),
        flags=flags,
        gain=peers.gain,
        groups=peers.groups,
        spread=peers.spread,
        findings=(*_rule_findings(year, placement, report), *peers.findings),
        warnings=(*([] if placement.new else _lone_pupils(classes)), *peers.warnings),
        notes=(*year.roster.notes, *_notes(year, placement, renamed), *peers.notes),
        _cells=_with_class(original, renamed, placement),
        _record=_record(year, placement, renamed),
        _inputs=inputs,
    )


def frontier_table(points: Mapping[float, ClassLists]) -> pd.DataFrame:
    rows = []
    for equity, lists in points.items():
        assert lists.gain is not None and lists.groups is not None
        groups = lists.groups.set_index("group")
        rows.append(
            {
                "equity": equity,
                **gain_columns(lists.gain),
                "spread": lists.spread,
                "lowest_quarter_gain": groups["gain"][QUARTERS[0]],
                "share_losing": groups["share_losing"].iloc[0],
                "wish_share": np.nan if lists.wish_share is None else lists.wish_share,
            }
        )
    table = pd.DataFrame(rows)
    return table.assign(efficient=efficient(table))


def _renamed_headers(year: YearGroup, placement: Placement) -> dict[str, str]:
    """New names for the roster's columns that would be mistaken for the new `class`."""
    headers, renamed = list(year.roster.original), {}
    if not placement.new:
        renamed[year.roster.headers["class"]] = "class"
    for header in headers:
        if bare_key(header) in _CLASS_HEADERS and header not in renamed:
            name = f"previous {header}"
            while name in headers:
                name = f"previous {name}"
            renamed[header] = name
    return renamed


def _with_class(table: pd.DataFrame, renamed: dict[str, str], placement: Placement) -> pd.DataFrame:
    table = table.rename(columns=lambda name: renamed.get(" ".join(str(name).split()), name))
    return table.assign(**{"class": placement.column})


def _record(year: YearGroup, placement: Placement, renamed: dict[str, str]) -> Record:
    def respelled(name: str) -> str:
        if year.is_sex_role(name):
            return name
        header = year.header(name)
        value = "" if name in year.columns else "".join(name.partition("=")[1:])
        return renamed.get(header, header) + value

    options = replace(
        without_class_role(year.options),
        equity=placement.equity,
        balance=tuple(map(respelled, year.options.balance)),
        protect=tuple(map(respelled, year.options.protect)) if year.model else year.options.protect,
        sheet=None,
        rules_sheet=None,
        encoding=None,
        threads=None,
    )
    classes = None if placement.classes is None else np.asarray(placement.classes).tolist()
    return Record(
        classes=tuple(classes) if isinstance(classes, list) else classes,
        placed=dict(zip(year.ids, placement.column, strict=True)),
        rules=tuple((row.rule, row.pupil, row.other, row.row) for row in year.rule_rows),
        options=options,
        order=tuple(name for name in placement.names if isinstance(name, str)),
    )


def _classes(year: YearGroup, placement: Placement) -> pd.DataFrame:
    def total(members: np.ndarray) -> IntArray:
        return np.bincount(placement.labels[members], minlength=len(placement.names))

    return pd.DataFrame(
        {
            "class": placement.names,
            "pupils": placement.sizes,
            "girls": total(year.female == 1),
            "boys": total(year.female == 0),
            "mean_prior": pd.Series(year.prior).groupby(placement.labels).mean(),
        }
    )


def _rules(report: RuleReport) -> pd.DataFrame:
    rows = [(check.rule, check.text, check.kept, check.row) for check in report.checks]
    table = pd.DataFrame(rows, columns=["rule", "demand", "kept", "row"])
    return table.astype({"kept": bool, "row": "Int64"})


def _wishes(year: YearGroup, placement: Placement, report: RuleReport) -> pd.DataFrame:
    classes, wished = placement.column, defaultdict(list)
    for pupil, friend in year.rules.wish:
        wished[pupil].append(f"{year.names[friend]} in {classes[friend]}")
    unlucky = set(report.without_wish)
    rows = [
        (
            year.ids[pupil],
            year.names[pupil],
            classes[pupil],
            "; ".join(wished[pupil]),
            pupil not in unlucky,
        )
        for pupil in report.wishers
    ]
    table = pd.DataFrame(rows, columns=["student_id", "pupil", "class", "wished_for", "met"])
    return table.astype({"met": bool})


def _flags(year: YearGroup, placement: Placement) -> pd.DataFrame:
    students, features = year.roster.students, year.model.features if year.model else ()
    # In a column that only marks some pupils, such as special needs, an empty cell means no.
    others = [
        own for name, own in year.columns.items() if name in features or students[own].nunique() > 1
    ]
    used = list(dict.fromkeys(("female", "prior", *others)))
    missing = students[used].isna().to_numpy()
    headers, classes = np.array([year.roster.headers[name] for name in used]), placement.column
    rows = [
        (year.ids[pupil], year.names[pupil], classes[pupil], ", ".join(headers[missing[pupil]]))
        for pupil in np.flatnonzero(missing.any(axis=1))
    ]
    return pd.DataFrame(rows, columns=["student_id", "pupil", "class", "missing"])


def _rule_findings(year: YearGroup, placement: Placement, report: RuleReport) -> list[str]:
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


def _lone_pupils(classes: pd.DataFrame) -> list[str]:
    lone = classes["class"][classes["pupils"] == 1]
    if lone.empty or classes["pupils"].median() < 5:
        return []
    return [f"Only one pupil has the class {listed(lone)}. Check that it is not mistyped."]


def _notes(year: YearGroup, placement: Placement, renamed: dict[str, str]) -> list[str]:
    notes = [
        f"The column {quoted(old)} is kept as {quoted(new)}."
        for old, new in renamed.items()
        if new != "class"
    ]
    if placement.classes is None:
        notes.append("Class sizes were taken as they are, and not checked.")
    if year.rules_name_classes and not isinstance(placement.names[0], int):
        notes.append(f"Pin rules count the classes in this order: {listed(placement.names)}.")
    return notes
