"""One pupil on the board: friends, conflicts, rules, and the best moves."""

from collections.abc import Iterator
from typing import Any

from peersim.errors import InputError
from peersim.school.facts.friends import likely_friends, previous_ties
from peersim.school.facts.moves import best_moves
from peersim.school.plan import Placement
from peersim.school.record.schema import Record
from peersim.school.year_group import YearGroup
from peersim.web.opening import Opened
from peersim.web.views.words import class_title, effects, plainly

_MOVES, _LIKELY = 3, 3
# The heading and the badge of each kind of tie, and whether it is met by sharing a class.
_TIES = {
    "apart": ("Must be apart from", "apart", False),
    "together": ("Must be with", "together", True),
    "avoid": ("Apart if possible from", "avoid", False),
    "wish": ("Wishes to be with", "friend", True),
    "wished": ("Wished for by", None, None),
    "friend": ("Named as a friend last year", "old friend", None),
    "conflict": ("In conflict last year", "conflict", None),
}


def view(record: Record, opened: Opened, pupil: int) -> dict[str, Any]:
    year, placement = opened.year, opened.placement(record)
    if pupil >= len(year.ids):
        raise InputError(f"There is no pupil number {pupil}.")
    checks, cells = year.report(placement.labels).checks, [*record.pupils.values()][pupil].cells
    return {
        "ties": [*_ties(year, placement, pupil), *_likely(year, placement, pupil)],
        "rules": [
            {"text": plainly(check.text), "kept": check.kept}
            for check in checks
            if pupil in check.pupils and check.rule not in _TIES
        ],
        "moves": list(_moves(record, year, placement, pupil))[:_MOVES],
        "facts": list(cells.items()),
    }


def _ties(year: YearGroup, placement: Placement, pupil: int) -> Iterator[dict[str, Any]]:
    others: dict[str, dict[int, None]] = {kind: {} for kind in _TIES}
    for kind, first, second, *_ in year.rule_rows:
        if kind in _TIES and isinstance(second, int) and pupil in (first, second):
            kind = "wished" if kind == "wish" and second == pupil else kind
            others[kind][first + second - pupil] = None
    for kind, other in previous_ties(year, pupil):
        if other not in others["wish"] | others["avoid"] | others["apart"]:
            others[kind][other] = None
    others["wished"] = {other: None for other in others["wished"] if other not in others["wish"]}
    for kind, (group, badge, together) in _TIES.items():
        for other in others[kind]:
            shares = bool(placement.labels[other] == placement.labels[pupil])
            # A wished-for friend in another class is shown as neutral, and not as a broken rule.
            neutral = together is None or (kind == "wish" and not shares)
            kept = None if neutral else shares == together
            yield {"pupil": other, "group": group, "badge": badge, "kept": kept, "wanted": together}


def _likely(year: YearGroup, placement: Placement, pupil: int) -> Iterator[dict[str, Any]]:
    for other, chance in likely_friends(year, placement, pupil).head(_LIKELY).items():
        group = "Predicted best friend in this class"
        yield {"pupil": other, "group": group, "note": f"{chance:.0%}"}


def _moves(
    record: Record, year: YearGroup, placement: Placement, pupil: int
) -> Iterator[dict[str, Any]]:
    keys, held, names = list(record.pupils), record.held, year.names
    closed = [one.locked for one in record.classes.values()]
    if keys[pupil] in held:
        return
    for to, other, changes in best_moves(year, placement, pupil):
        title = class_title(placement.names[to])
        if not closed[to] and (other is None or keys[other] not in held):
            text = f"Move to {title}" if other is None else f"Swap with {names[other]} ({title})"
            yield {"text": text, "effects": effects(year, changes), "to": to, "other": other}
