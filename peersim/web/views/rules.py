"""The rules about pupils and about groups, and what the editor offers for new ones."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from peersim.assign.rules.kinds import KINDS
from peersim.school.record.rules import THE_PAGE
from peersim.school.record.schema import GroupRule, Key, PupilRule, Record
from peersim.school.wording.sentences import BALANCEABLE
from peersim.school.year_group import YearGroup
from peersim.web.views.reading import USES

_MOST_VALUES, _NAMED = 40, 6
GROUP_KINDS = {
    "cap": "At most so many in a class",
    "spread": "Spread evenly",
    "together": "All in one class",
    "apart": "No two in one class",
    "never_alone": "Never the only one in a class",
    "only_in": "Only in some classes",
}
_AIMS = {
    "avoid": "Pupils who are better apart",
    "wishes": "A friend for every pupil",
    "balance": "Groups spread or limited if possible",
}


def view(record: Record, year: YearGroup) -> dict[str, Any]:
    names = dict(zip(record.pupils, year.names, strict=True))
    spread = {rule.columns[0]: key for key, rule in record.groups.items() if _is_tick(rule)}
    ticks = [use.header for use in year.roster.columns if use.kind in BALANCEABLE]

    def first(key: Key) -> tuple[int, bool]:
        """The newest of the page's own rules first, and the many wishes last."""
        rule = record.rules[key]
        return -int(rule.row) if rule.source == THE_PAGE else 0, not KINDS[rule.kind].hard

    ticked = {spread[header] for header in ticks if header in spread}
    return {
        "rules": [_line(record, names, key) for key in sorted(record.rules, key=first)],
        "groups": [_line(record, names, key) for key in record.groups if key not in ticked],
        "kinds": [
            {"name": name, "label": USES["Rules"].get(name, name), "other": kind.other}
            for name, kind in KINDS.items()
        ],
        "group_kinds": list(GROUP_KINDS.items()),
        "group_columns": _columns(year),
        "always": _always(year),
        "balanceable": [{"header": header, "key": spread.get(header)} for header in ticks],
        "priority": [[aim, _AIMS[aim]] for aim in year.options.priority],
    }


def rule_text(record: Record, names: Mapping[Key, str], key: Key) -> str:
    rule: PupilRule | GroupRule = record.rules.get(key) or record.groups[key]
    classes = " or ".join(str(record.classes[home].name) for home in rule.classes) or "(removed)"
    if isinstance(rule, PupilRule):
        other = names[rule.other] if rule.other else classes
        if KINDS[rule.kind].merges:
            other = f"one of a list that includes {other}"
        return KINDS[rule.kind].sentence.format(pupil=names[rule.pupil], other=other)
    words = {"cap": f"At most {rule.most} in a class", "only_in": f"Only in class {classes}"}
    demand = words.get(rule.kind, GROUP_KINDS[rule.kind]) + (", if possible" if rule.soft else "")
    return f"{_group(rule, names)}: {demand[0].lower()}{demand[1:]}"


def marks(year: YearGroup) -> dict[str, pd.Series]:
    """The columns that mark pupils, by header, each cell as a tuple of the marks that it holds."""
    roster, found = year.roster, {}
    for name, kind in roster.kinds.items():
        if kind in ("yes-no", "tags", "label") and name not in ("student_id", "female", "prior"):
            found[roster.headers[name]] = roster.values(name).astype(object).map(_as_tuple)
    return found


def _group(rule: GroupRule, names: Mapping[Key, str]) -> str:
    if not rule.columns:
        more = f" and {len(rule.pupils) - _NAMED} more" if len(rule.pupils) > _NAMED else ""
        return ", ".join(names[pupil] for pupil in rule.pupils[:_NAMED]) + more
    bare = "{} = yes" if rule.kind in ("cap", "only_in") else "the same {}"
    parts = (
        f"any {column}" if value == "*" else f"{column} = {value}" if value else bare.format(column)
        for column, value in zip(rule.columns, rule.values, strict=True)
    )
    return f"Pupils with {' and '.join(parts)}"


def _line(record: Record, names: Mapping[Key, str], key: Key) -> dict[str, Any]:
    rule: PupilRule | GroupRule = record.rules.get(key) or record.groups[key]
    own = rule.source == THE_PAGE or rule.row is None
    return {
        "key": key,
        "rule": rule.model_dump(exclude={"row", "source", "aside"}),
        "text": rule_text(record, names, key),
        "source": "" if own else f"{rule.source or 'rules file'}, row {rule.row}",
        "own": own,
        "aside": rule.aside,
    }


def _is_tick(rule: GroupRule) -> bool:
    return rule.kind == "spread" and rule.values == ("",) and not (rule.soft or rule.aside)


def _columns(year: YearGroup) -> list[dict[str, Any]]:
    """The columns that can name a group, each with its values. Needs and the like come first."""
    marked, columns = marks(year), []
    for use in sorted(year.roster.columns, key=lambda use: use.role is not None):
        if use.kind in (*BALANCEABLE, "sex") and use.kind != "date":
            cells = year.roster.sheet.cells[use.header]
            found = set().union(*marked[use.header]) if use.header in marked else {*cells} - {""}
            values = sorted(found) if len(found) <= _MOST_VALUES else []
            columns.append({"header": use.header, "values": values})
    return columns


def _always(year: YearGroup) -> str:
    said = {
        "female": "Girls and boys are always spread.",
        "prior": "Attainment is evened out as far as wishes and gains allow.",
    }
    always = [text for role, text in said.items() if role in year.roster.headers]
    return " ".join([*always, "A column that you tick becomes a rule."])


def _as_tuple(cell: object) -> tuple[str, ...]:
    if isinstance(cell, tuple):
        return cell
    return (cell,) if isinstance(cell, str) else ()
