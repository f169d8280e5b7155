"""Steps 1 to 3: the files, the pupils, the classes, the rules and the settings."""

from collections.abc import Iterable
from dataclasses import Field, fields
from typing import Any, get_args, get_origin

import numpy as np
import pandas as pd

from peersim.assign.rules.conflicts import RuleConflict
from peersim.assign.rules.definition import Rule, Rules, describe
from peersim.assign.rules.kinds import KINDS
from peersim.assign.sampling import draw
from peersim.errors import InputError
from peersim.files.spelling import plain
from peersim.importing.options import choices_of
from peersim.school.options import ListOptions, PeerChoices
from peersim.school.wording.model import origins, why_no_gain
from peersim.school.year_group import YearGroup
from peersim.web.opening import THE_PAGE, Opened, page_rule
from peersim.web.project import Project
from peersim.web.views import reading
from peersim.web.views.words import labels_of

_SETTINGS = {
    "reading": (*reading.READING, "rules_sheet"),
    "peers": tuple(item.name for item in fields(PeerChoices)),
    "search": ("balance_tolerance", "sex_tolerance", "effort", "seed"),
}
_BALANCEABLE = ("number", "levels", "label", "yes-no", "date", "tags")
_MOST_GROUPS = 12


def view(project: Project, opened: Opened) -> dict[str, Any]:
    options = opened.options
    settings = {group: _settings(options, names) for group, names in _SETTINGS.items()}
    lifted = {"name": "no_sex_rule", "label": "No sex rule", "value": options.sex_tolerance is None}
    settings["search"].insert(2, lifted | {"type": "flag", "help": "Lift the sex rule."})
    return {
        "revision": project.revision,
        "title": project.title,
        "files": {role: upload.name for role, upload in project.files.items()},
        "classes": [one.model_dump() for one in project.classes],
        "lists": bool(project.placed),
        "earlier": [f"{v.title} ({len(v.classes)} classes)" for v in project.versions],
        "reading": reading.view(opened),
        "settings": settings,
        "year": opened.year and _year(project, opened, opened.year),
    }


def conflict(project: Project, opened: Opened) -> dict[str, Any]:
    """Why no lists can be made, if so, and which of the rules shown are to blame."""
    try:
        year = opened.ready
        draw(year.constraints, 1, year.options.seed)
        _ = year.prediction
    except RuleConflict as error:
        blamed = {page_rule(rule, year) for rule in error.rules}
        rules = [at for at, row in enumerate(_shown(opened)) if page_rule(row, year) in blamed]
        return {"text": str(error), "rules": rules}
    except InputError as error:
        return {"text": str(error), "rules": []}
    return {"text": "", "rules": []}


def _year(project: Project, opened: Opened, year: YearGroup) -> dict[str, Any]:
    labels, options = labels_of(year), opened.options
    sexes = [{0: "boy", 1: "girl"}.get(sex) for sex in year.female.tolist()]
    ranks = pd.Series(year.prior).rank(pct=True).round(2)
    priors = [None if np.isnan(rank) else rank for rank in ranks.tolist()]
    keys = ("id", "name", "sex", "prior", "tags")
    columns = zip(year.ids, labels, sexes, priors, _tags(year), strict=True)
    on = {year.header(name) if name in year.columns else name for name in options.balance}
    spreadable = [use for use in year.roster.columns if use.kind in _BALANCEABLE]

    return {
        "pupils": [dict(zip(keys, pupil, strict=True)) for pupil in columns],
        "name_length": np.quantile([*map(len, labels)], 0.75),
        "order": sorted(range(len(labels)), key=lambda at: _alphabetical(labels[at])),
        "rules": _rules(project, opened, year, labels),
        "kinds": [
            {"name": name, "label": reading.USES["Rules"].get(name, name), "other": kind.other}
            for name, kind in KINDS.items()
        ],
        "always": _always(year),
        "balanceable": [{"header": use.header, "on": use.header in on} for use in spreadable],
        "groups": _groups(year),
        "caps": [{"cap": cap, "text": _cap(cap)} for cap in options.at_most],
        "max_size": options.max_size,
        "model": _about_model(year),
    }


def _about_model(year: YearGroup) -> str | None:
    if year.unused_model:
        return " ".join([why_no_gain(year.unused_model), *origins(year.unused_model)])
    if year.model is None:
        return None
    return " ".join([f"The model uses {', '.join(year.model.features)}.", *origins(year.model)])


def _alphabetical(label: str) -> tuple[int, str]:
    """Pupils known only by a number go 9, 10 and not 10, 9."""
    return len(label) if label.isdecimal() else 0, plain(label)


def _always(year: YearGroup) -> str:
    said = {
        "female": "Girls and boys are always spread.",
        "prior": "Prior achievement is evened out as far as wishes and gains allow.",
    }
    always = [text for role, text in said.items() if role in year.roster.headers]
    return " ".join([*always, "A column that you tick becomes a rule."])


def _flags(year: YearGroup) -> dict[str, pd.Series]:
    """The columns that mark pupils, by header, each cell as a tuple of the marks that it holds."""
    roster, marks = year.roster, {}
    for name, kind in roster.kinds.items():
        if kind in ("yes-no", "tags", "label") and name not in ("student_id", "female", "prior"):
            cells = roster.values(name).astype(object)
            marks[roster.headers[name]] = cells.map(_as_tuple)
    return marks


def _as_tuple(cell: object) -> tuple[str, ...]:
    if isinstance(cell, tuple):
        return cell
    return (cell,) if isinstance(cell, str) else ()


def _tags(year: YearGroup) -> list[list[str]]:
    """The tags on each pupil's card: those of the columns that are balanced or capped."""
    kinds = {use.header: use.kind for use in year.roster.columns}
    watched = {year.header(name) for name in (*year.options.balance, *year.options.caps)}
    tags: list[list[str]] = [[] for _ in year.ids]
    for header, cells in _flags(year).items():
        if header in watched and kinds[header] in ("yes-no", "tags"):
            for own, marks in zip(tags, cells, strict=True):
                if kinds[header] == "tags":
                    own += marks
                elif "yes" in marks:
                    own.append(header)
    return tags


def _groups(year: YearGroup) -> list[str]:
    spreadable = {use.header for use in year.roster.columns if use.kind in _BALANCEABLE}
    found = {header: sorted(set().union(*cells) - {"no"}) for header, cells in _flags(year).items()}
    return [
        f"{header}={value}"
        for header, values in found.items()
        if header in spreadable and len(values) <= _MOST_GROUPS
        for value in values
    ]


def _cap(cap: str) -> str:
    group, _, most = cap.rpartition(":")
    return f"At most {most} in a class with {group.replace('=', ': ')}"


def _shown(opened: Opened) -> list[Any]:
    """The newest of the page's own rules first, and the many wishes last."""
    return sorted(
        opened.every_rule,
        key=lambda row: (-row.row if row.source == THE_PAGE else 0, not KINDS[row.rule].hard),
    )


def _rules(
    project: Project, opened: Opened, year: YearGroup, labels: list[str]
) -> list[dict[str, Any]]:
    naming = Rules(names=labels, class_names=year.plan.own_names)
    added, aside, shown = set(project.rules), set(project.set_aside), []
    for row in _shown(opened):
        rule = page_rule(row, year)
        own = row.source == THE_PAGE and rule in added
        source = f"{row.source or 'rules file'}, row {row.row}"
        shown.append(
            {
                "rule": rule.model_dump(),
                "text": describe(naming, Rule(*row[:3])),
                "source": "added here" if row.source == THE_PAGE else source,
                "own": own,
                "aside": rule in aside,
            }
        )
    return shown


def _settings(options: ListOptions, names: Iterable[str]) -> list[dict[str, Any]]:
    """Options that map columns or names are set by the menus and the questions."""
    declared = {item.name: item for item in fields(options)}
    plain_ones = (name for name in names if not hasattr(getattr(options, name), "items"))
    return [_setting(declared[name], getattr(options, name)) for name in plain_ones]


def _setting(item: Field[Any], value: Any) -> dict[str, Any]:
    choices, types = choices_of(item.type), (item.type, *get_args(item.type))
    kind = "flag" if bool in types else "number" if {int, float} & {*types} else "text"
    many = get_origin(item.type) is tuple
    return {
        "name": item.name,
        "label": item.name.replace("_", " ").capitalize(),
        "help": item.metadata["help"] + (" Put semicolons between several." if many else ""),
        "type": "choice" if choices else kind,
        "choices": [choice for choice in choices if choice != item.default],
        "value": "; ".join(value) if many else None if value == item.default else value,
        "usual": "" if item.default in (None, ()) else str(item.default),
    }
