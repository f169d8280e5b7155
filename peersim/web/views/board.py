"""Step 4: who is where, and how good the lists are."""

from collections.abc import Iterator
from typing import Any

from peersim.assign import RuleReport
from peersim.assign.gains import words
from peersim.errors import InputError
from peersim.files.problems import counted
from peersim.school.describe import describe
from peersim.school.facts.forecast import Forecast, forecast
from peersim.school.record.messages import check_keys
from peersim.school.record.reading import fitted, labels_of
from peersim.school.record.schema import Key, Record
from peersim.school.wording.forecast import about_peers
from peersim.school.wording.model import short_meaning_of_gain, why_no_gain
from peersim.school.wording.sentences import drawn_by_lot, some
from peersim.school.wording.summary import capitalised
from peersim.school.wording.ties import about_ties
from peersim.school.year_group import YearGroup
from peersim.web.opening import Opened
from peersim.web.views.charts import charts
from peersim.web.views.words import class_title, for_staff, plainly


def view(record: Record, opened: Opened) -> dict[str, Any]:
    year, placement, positions = opened.year, opened.placement(record), opened.positions
    report, peers = year.report(placement.labels), forecast(year, placement)
    wrong_size = {k for c in report.broken if c.rule in ("size", "max_size") for k in c.classes}
    warnings = [
        *_reminders(record, opened),
        *([why_no_gain(year.unused_model)] if year.unused_model else []),
        *about_peers(year, peers).warnings,
        *about_ties(year, placement).warnings,
    ]
    return {
        "labels": placement.labels.tolist(),
        "locked": sorted(positions[pupil] for pupil in record.held),
        "moved": [
            [positions[pupil], f"was {record.classes[home].name}"]
            for pupil, home in record.moved.items()
        ],
        "classes": [
            {"key": key, "title": class_title(one.name), "locked": one.locked}
            | {"off": label in wrong_size}
            for label, (key, one) in enumerate(record.classes.items())
        ],
        "charts": charts(year, opened.traits, placement, report),
        "figures": _figures(year, report, peers),
        "broken": [
            {"text": capitalised(plainly(check.text)), "pupils": check.pupils}
            for check in report.broken
        ],
        "sharing": [
            {"text": " and ".join(year.names[at] for at in pair), "pupils": pair}
            for pair in report.sharing
        ],
        "unlucky": report.without_wish,
        "warnings": [*map(for_staff, warnings)],
        "versions": [
            {"key": key, "title": version.title, "saved": version.saved.isoformat()}
            for key, version in record.versions.items()
        ],
    }


def summary(record: Record, opened: Opened) -> dict[str, Any]:
    """The sentences of the workbook's first sheet."""
    facts = describe(opened.year, opened.placement(record))
    return {"findings": [*map(for_staff, facts.findings)], "notes": [*map(for_staff, facts.notes)]}


def comparison(record: Record, opened: Opened, version: Key) -> dict[str, Any]:
    """An earlier version under today's rules, and where each pupil who has moved was in it."""
    check_keys(record.versions, [version])
    year, now, then = opened.year, opened.placement(record), record.versions[version]
    classes, homes = then.classes | record.classes, [*map(then.placed.get, record.pupils)]
    was = [
        None if home == record.placed[pupil] else f"was {classes[home].name}" if home else "new"
        for pupil, home in zip(record.pupils, homes, strict=True)
    ]
    moved, figures = sum(map(bool, was)), []
    if moved and record.classes.keys() == set(homes):
        earlier = now.moved(labels_of(record, [*map(str, homes)]))
        figures = _figures(year, year.report(earlier.labels), forecast(year, earlier))
    differs = f"{counted(moved, 'pupil')} {'is' if moved == 1 else 'are'} in another class now."
    return {
        "was": was,
        "summary": differs if moved else "These are the lists on the board.",
        "figures": figures,
    }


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


def _reminders(record: Record, opened: Opened) -> Iterator[str]:
    if record.drawn_from:
        yield drawn_by_lot(record.drawn_from)
    if names := [*map(opened.name, record.unsettled)]:
        yield f"Put in the smallest classes for now: {some(names)}. Move them, or choose Improve."
    try:
        fitted([one.size for one in record.classes.values()], len(record.pupils))
    except InputError as error:
        yield f"The sizes are not checked. {error}"
    yield from opened.year.warnings
