"""Steps 1 to 3: the files, the pupils, the classes, the rules and the settings."""

from typing import Any

import numpy as np
import pandas as pd

from peersim.files.problems import counted, shortened
from peersim.school.plan import alphabetical
from peersim.school.record.reading import rule_columns, sheet_of
from peersim.school.record.schema import Record
from peersim.school.wording.model import origins, why_no_gain
from peersim.school.year_group import YearGroup
from peersim.web.opening import Opened
from peersim.web.saved.project import Project
from peersim.web.views import reading, rules, settings
from peersim.web.views.words import for_staff, hints_of


def listing(project: Project) -> dict[str, Any]:
    """Enough to tell saved works apart on the first screen."""
    record = project.record
    classes = shortened([str(one.name) for one in record.classes.values()], 4)
    parts = [
        counted(len(record.pupils), "pupil") if record.pupils else "",
        f"classes {classes}" if record.placed else "no lists yet",
        counted(len(record.rules) + len(record.groups), "rule") if record.pupils else "",
        f"from {record.files['roster']}" if "roster" in record.files else "",
        "a file is waiting" if project.drafts else "",
    ]
    times = {"saved": project.saved.isoformat(), "started": project.started.isoformat()}
    return {"title": project.title, "summary": " · ".join(filter(None, parts)), **times}


def view(record: Record, opened: Opened) -> dict[str, Any]:
    year = opened.year
    doubts = [one for one in year.roster.questions if not one.rows]
    options = year.options.answered({"rule_columns": rule_columns(record)})
    return {
        "files": record.files,
        "classes": [
            {"key": key, "name": str(one.name), "size": one.size}
            for key, one in record.classes.items()
        ],
        "lists": bool(record.placed),
        "drawn": bool(record.drawn_from),
        "earlier": [[key, version.title] for key, version in record.versions.items()],
        "reading": {
            **reading.columns(sheet_of(record), year, options),
            "questions": [reading.question(one, False) for one in doubts],
            "notes": [
                for_staff(note)
                for note in (*year.roster.notes, *year.notes)
                if not any(one.text in note for one in doubts)
            ],
        },
        "settings": settings.view(year.options, "reading", "peers", "search"),
        "year": _year(record, year) | rules.view(record, year),
    }


def _year(record: Record, year: YearGroup) -> dict[str, Any]:
    labels, ruled = year.names, rule_columns(record)
    sexes = [{0: "boy", 1: "girl"}.get(sex) for sex in year.female.tolist()]
    ranks = pd.Series(year.prior).rank(pct=True).round(2)
    priors = [None if np.isnan(rank) else rank for rank in ranks.tolist()]
    cells = (pupil.cells for pupil in record.pupils.values())
    keys = ("id", "name", "hint", "sex", "prior", "tags", "cells")
    columns = record.pupils, labels, hints_of(year), sexes, priors, _tags(record, year), cells
    return {
        "pupils": [dict(zip(keys, pupil, strict=True)) for pupil in zip(*columns, strict=True)],
        "headers": [header for header in record.table.headers if header not in ruled],
        "name_length": np.quantile([*map(len, labels)], 0.75),
        "order": sorted(range(len(labels)), key=lambda at: alphabetical(labels[at])),
        "max_size": year.options.max_size,
        "model": _about_model(year),
    }


def _about_model(year: YearGroup) -> str | None:
    if year.unused_model:
        return for_staff(" ".join([why_no_gain(year.unused_model), *origins(year.unused_model)]))
    if year.model is None:
        return None
    uses = f"The model uses {', '.join(year.model.features)}."
    return for_staff(" ".join([uses, *origins(year.model)]))


def _tags(record: Record, year: YearGroup) -> list[list[str]]:
    """The tags on each pupil's card: those of the columns that a rule is about."""
    kinds = {use.header: use.kind for use in year.roster.columns}
    watched = {column for rule in record.groups.values() for column in rule.columns}
    tags: list[list[str]] = [[] for _ in year.ids]
    for header, cells in rules.marks(year).items():
        if header in watched and kinds[header] in ("yes-no", "tags"):
            for own, marks in zip(tags, cells, strict=True):
                if kinds[header] == "tags":
                    own += marks
                elif "yes" in marks:
                    own.append(header)
    return tags
