"""Step 4: who is where, and how good the lists are."""

from typing import Any

import numpy as np

from peersim.assign import RuleReport
from peersim.assign.gains import words
from peersim.files.problems import counted
from peersim.school.describe import describe
from peersim.school.facts.forecast import Forecast, forecast
from peersim.school.plan import Placement
from peersim.school.wording.forecast import about_peers
from peersim.school.wording.model import short_meaning_of_gain, why_no_gain
from peersim.school.wording.sentences import some
from peersim.school.wording.ties import about_ties
from peersim.school.year_group import YearGroup
from peersim.web.opening import Opened
from peersim.web.project import Project
from peersim.web.views.charts import charts
from peersim.web.views.words import class_title, plainly


def view(project: Project, opened: Opened) -> dict[str, Any]:
    year, placement, positions = opened.ready, opened.placement(project), opened.positions
    report, peers = _measure(year, placement)
    wrong_size = {k for c in report.broken if c.rule in ("size", "max_size") for k in c.classes}
    return {
        "labels": placement.labels.tolist(),
        "locked": sorted(positions[pupil] for pupil in project.locked if pupil in positions),
        "classes": [
            {"title": class_title(name), "off": label in wrong_size}
            for label, name in enumerate(placement.names)
        ],
        "charts": charts(year, opened.traits, placement, report),
        "figures": _figures(year, report, peers),
        "broken": [
            {"text": plainly(year, check.text, check.pupils), "pupils": check.pupils}
            for check in report.broken
        ],
        "sharing": [
            {"text": " and ".join(year.plain_names[at] for at in pair), "pupils": pair}
            for pair in report.sharing
        ],
        "unlucky": report.without_wish,
        "warnings": [
            *_newcomers(project, opened),
            *([why_no_gain(year.unused_model)] if year.unused_model else []),
            *about_peers(year, peers).warnings,
            *about_ties(year, placement).warnings,
        ],
        "undo": project.done[-1].text if project.done else None,
        "redo": project.undone[-1].text if project.undone else None,
        "versions": [{"title": v.title, "saved": v.saved.isoformat()} for v in project.versions],
    }


def summary(project: Project, opened: Opened) -> dict[str, Any]:
    """The sentences of the workbook's first sheet."""
    facts = describe(opened.ready, opened.placement(project))
    return {"findings": facts.findings, "notes": facts.notes}


def comparison(project: Project, opened: Opened, number: int) -> dict[str, Any]:
    """An earlier version under today's rules, and where each pupil who has moved was in it."""
    year, now, version = opened.ready, opened.placement(project), project.version(number)
    alike = len(version.classes) == len(project.classes)
    names = [one.name for one in (project.classes if alike else version.classes)]
    labels = [version.placed.get(pupil) for pupil in year.ids]
    was = [
        "new" if label is None else None if names[label] == str(name) else f"was {names[label]}"
        for label, name in zip(labels, now.column, strict=True)
    ]
    moved = sum(map(bool, was))
    figures = []
    if alike and None not in labels:
        figures = _figures(year, *_measure(year, now.moved(np.array(labels))))
    differs = f"{counted(moved, 'pupil')} {'is' if moved == 1 else 'are'} in another class now."
    return {
        "was": was,
        "summary": differs if moved else "These are the lists on the board.",
        "figures": figures if moved else [],
    }


def _measure(year: YearGroup, placement: Placement) -> tuple[RuleReport, Forecast | None]:
    peers = forecast(year, year.prediction, placement) if year.prediction else None
    return year.report(placement.labels), peers


def _figures(year: YearGroup, report: RuleReport, peers: Forecast | None) -> list[dict[str, Any]]:
    broken, wishers, pairs = len(report.broken), len(report.wishers), len(report.avoided)
    rules = f"{counted(broken, 'rule')} broken" if broken else "No rule broken"
    figures: list[dict[str, Any]] = [{"text": rules, "icon": "broken" if broken else "kept"}]
    if pairs:
        text = f"{pairs - len(report.sharing):,} of {counted(pairs, 'pair')} kept apart"
        figures.append({"text": text, "icon": "broken" if report.sharing else "kept"})
    if wishers:
        text = f"{wishers - len(report.without_wish):,} of {wishers:,} have a wish met"
        figures.append({"text": text, "icon": "wish" if report.without_wish else "kept"})
    if peers and year.prediction:
        gain = peers.gain
        ends = words.interval(gain.low, gain.high, gain.outcome_sd)
        simulated = year.prediction.model.simulated or year.prediction.effect.simulated
        kind = "Simulated" if simulated else "Predicted"
        doubt = f"95% interval {ends}" if ends else "No interval"
        meaning = short_meaning_of_gain(year.prediction.effect)
        figures.append(
            {
                "text": f"{kind} gain {words.amount(gain.points, gain.outcome_sd)}",
                "detail": f"{meaning}. {doubt}" if meaning else doubt,
                "icon": "gain",
            }
        )
    return figures


def _newcomers(project: Project, opened: Opened) -> list[str]:
    names = [opened.name(pupil) for pupil in opened.positions if pupil in project.newcomers]
    if not names:
        return []
    return [
        f"New since the lists were made, and put in the smallest classes for now: {some(names)}. "
        "Move them, or choose Improve."
    ]
