"""Scoring lists that already exist: edited by hand, or made by the school itself."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from peersim.arrays import IntArray
from peersim.assign import helpful_swaps
from peersim.data.tables.roster import Roster, roster_from
from peersim.errors import InputError
from peersim.files.paths import expand_home
from peersim.files.problems import column_option, counted, listed, option
from peersim.files.sheet import Sheet
from peersim.school import sources
from peersim.school.lists import ClassLists, class_lists
from peersim.school.options import SWAPS, ListOptions
from peersim.school.workbook.edits import class_name, read_class_sheets, recorded_classes
from peersim.school.workbook.record import Record, read_record
from peersim.school.workbook.renaming import are_numbers, in_order, successors
from peersim.school.year_group import Classes, Placement, YearGroup, read_year

_MOVES_SHOWN = 12


def score_classes(
    lists: sources.Source,
    *,
    model: sources.ModelSource | None = None,
    rules: sources.Source | None = None,
    classes: Classes | None = None,
    options: ListOptions | None = None,
    roster: sources.Source | None = None,
    left: Sequence[str] = (),
    swaps: int = SWAPS,
) -> ClassLists:
    """The gain of given lists, the rules that they break, and the swaps that would help most.

    A workbook from peersim remembers its pupils, `rules`, `classes` and `options`; any that are
    given here take their place. `saved_options` reads the options, to change only some.

    Args:
        lists: A workbook from `assign_classes`, or any roster with a column `class`.
        classes: The number of classes or their sizes, to check the sizes against.
        roster: The pupils who should be in `lists`, to notice any who have vanished.
        left: The ids of pupils who were taken out on purpose.
        swaps: The most swaps to suggest.

    Raises:
        InputError: If an input is unusable, or a pupil appears twice, has no class or is gone.
    """
    model = sources.open_model(model)
    path = None if isinstance(lists, pd.DataFrame) else expand_home(lists)
    record = read_record(path) if path else None
    options = options or (record.list_options if record else ListOptions())
    class_sheets = read_class_sheets(path, record, options) if path else None
    sheet = class_sheets.sheet if class_sheets else sources.open_pupils(lists, options, "the lists")
    year = read_year(sheet, model, options, lists, rules, roster)
    if class_sheets:
        used = ("student_id", "female", "prior", *year.columns.values())
        class_sheets.check_columns([year.roster.headers[name] for name in used])
    notes = _check_pupils(sheet.place, year.ids, _expected(roster, record, options), left)
    rule_rows = sources.open_rules(rules, year.roster, options)
    if rules is None and record and (rule_rows := record.rules_for(year.ids)):
        notes.append("The rules are those that the workbook was made with.")
    year, written = replace(year, rule_rows=rule_rows), _written_classes(sheet, year.roster)
    called = successors(record, dict(zip(year.ids, map(class_name, written), strict=True)))
    placement = _placement(sheet.place, written, year, classes, record, called)
    result = class_lists(year, placement)
    return replace(
        result,
        swaps=_swaps(year, placement, swaps),
        findings=(*_moves(year, placement, record, called), *result.findings),
        notes=(*notes, *result.notes),
    )


def _expected(
    roster: sources.Source | None, record: Record | None, options: ListOptions
) -> list[str] | None:
    if roster is None:
        return list(record.placed) if record else None
    plain = replace(sources.without_class_role(options), sheet=None)
    pupils = roster_from(sources.open_pupils(roster, plain, "the roster"), plain)
    return pupils.students["student_id"].tolist()


def _check_pupils(
    place: str, ids: list[str], expected: list[str] | None, left: Sequence[str]
) -> list[str]:
    """Refuse lists from which a pupil has vanished, and return notes on who came and went."""
    if expected is None:
        return [f"To check that no pupil is missing, add {option('roster', 'FILE')}."]
    left = [left] if isinstance(left, str) else list(map(str, left))
    # A spreadsheet program that opens a CSV file turns the id 007 into 7.
    zeros = "0" if len({pupil.lstrip("0") for pupil in expected}) == len(expected) else ""
    here, before = ({pupil.lstrip(zeros) for pupil in group} for group in (ids, expected))
    gone = [pupil for pupil in expected if pupil.lstrip(zeros) not in here]
    new = [pupil for pupil in ids if pupil.lstrip(zeros) not in before]
    if vanished := [pupil for pupil in gone if pupil not in left]:
        hint = f" New in the lists, perhaps mistyped: {listed(new)}." if new else ""
        raise InputError(
            f"{place}: {listed(vanished)} {'is' if len(vanished) == 1 else 'are'} missing from "
            f"every class.{hint} Put each back, or say who has left the school with "
            f"{option('left', vanished[0])}."
        )
    if staying := [pupil for pupil in left if pupil not in gone]:
        raise InputError(
            f"{listed(staying)} cannot have left: a pupil who has left is in the roster and no "
            "longer in the lists. Check the id, and delete the pupil's row."
        )
    changes = (("Left the school", gone), ("New since the lists were made", new))
    return [f"{what}: {listed(who)}." for what, who in changes if who]


def _placement(
    place: str,
    written: pd.Series,
    year: YearGroup,
    classes: Classes | None,
    record: Record | None,
    called: Mapping[str, str],
) -> Placement:
    spelling = dict(zip(map(class_name, written), written, strict=True))
    order = in_order(spelling, called.values())
    labels = pd.Index(order).get_indexer(written.map(class_name)).astype(np.int64)
    numbered = are_numbers(order)
    names = tuple(int(name) if numbered else spelling[name] for name in order)
    if numbered and year.rules_name_classes and names != tuple(range(1, len(names) + 1)):
        raise InputError(
            f"{place} has the classes {listed(names)}, but pin rules count classes from 1 "
            "without gaps. Renumber the classes."
        )
    if classes is None and record and _fits(record.classes, labels):
        classes = record.classes
    elif classes is not None and not _fits(classes, labels):
        raise InputError(
            f"{place} has {counted(len(labels), 'pupil')} in {counted(len(names), 'class')} "
            f"({listed(names)}), which does not fit the classes asked for: {classes}."
        )
    return Placement(labels=labels, names=names, classes=classes, equity=year.options.equity)


def _written_classes(sheet: Sheet, roster: Roster) -> pd.Series:
    if "class" not in roster.students:
        raise InputError(
            f"{sheet.place} has no column for the class. The columns are {listed(sheet.headers)}. "
            f"Say which it is with {column_option('class', 'HEADER')}."
        )
    written, problems = roster.students["class"], sheet.problems()
    cells = sheet.cells[roster.headers["class"]]
    problems.add_cells(cells[(written == "").to_numpy()], "should hold this pupil's class.")
    problems.raise_if_any()
    return written


def _fits(classes: Classes | None, labels: IntArray) -> bool:
    if classes is None or isinstance(classes, int | np.integer):
        return classes == labels.max() + 1
    return len(classes) == labels.max() + 1 and sum(classes) == len(labels)


def _moves(
    year: YearGroup, placement: Placement, record: Record | None, called: Mapping[str, str]
) -> list[str]:
    """How the edits were understood, so that a misread one is seen."""
    if record is None:
        return []
    shown = {class_name(str(name)): name for name in (*record.placed.values(), *placement.names)}
    renamed = [f"{shown[old]} is now {shown[new]}" for old, new in called.items() if new != old]
    findings = [f"Classes renamed: {'; '.join(renamed)}."] if renamed else []
    before = recorded_classes(record)
    moves = [
        f"{name} from {record.placed[pupil]} to {now}"
        for pupil, name, now in zip(year.ids, year.names, placement.column, strict=True)
        if pupil in before and called.get(before[pupil]) != class_name(str(now))
    ]
    if not moves:
        return ["Nobody has changed class since the workbook was written.", *findings]
    rest = f"; and {len(moves) - _MOVES_SHOWN} more" if len(moves) > _MOVES_SHOWN else ""
    moved = f"{counted(len(moves), 'pupil')} moved: {'; '.join(moves[:_MOVES_SHOWN])}{rest}."
    return [moved, *findings]


def _swaps(year: YearGroup, placement: Placement, count: int) -> pd.DataFrame:
    """Without a model, a swap can still mend a rule or meet a wish."""
    pupils, prediction = len(year.ids), year.prediction
    swaps = helpful_swaps(
        prediction.networks.choosing if prediction else np.zeros((pupils, pupils)),
        year.prior if prediction else np.zeros(pupils),
        placement.labels,
        female=year.female,
        classes=placement.classes,
        rules=year.working_rules(placement.sizes),
        equity=placement.equity,
        count=count,
        **(year.aims(prediction) if prediction else {"beta": 0.0}),
    )
    about: dict[str, list[Any]] = {"_id": year.ids, "": year.names, "_class": placement.column}
    table = {}
    for side, (part, values) in product(("first", "second"), about.items()):
        table[side + part] = [values[getattr(swap, side)] for swap in swaps]
    return pd.DataFrame(table).assign(
        gain=[swap.mean_gain if prediction else np.nan for swap in swaps],
        wishes_gained=[swap.wishes_gained for swap in swaps],
        mends=[". ".join(swap.mends) for swap in swaps],
    )
