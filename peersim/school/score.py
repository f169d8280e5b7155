"""Scoring lists that already exist: edited by hand, or made by the school itself."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from peersim.assign.rules.definition import RuleRow
from peersim.data.ties import COLUMNS
from peersim.errors import InputError
from peersim.files.paths import expand_home
from peersim.files.problems import column_option, counted, listed, option
from peersim.files.sheet import Sheet
from peersim.importing.roster.reading import Roster, roster_from
from peersim.importing.rules.columns import source_of
from peersim.school import sources
from peersim.school.facts.moves import suggested_swaps
from peersim.school.lists import ClassLists, class_lists
from peersim.school.options import SWAPS, ListOptions
from peersim.school.plan import Classes, Placement, class_name
from peersim.school.prediction import ModelOrigin, digest_of
from peersim.school.record.group_options import spelled_groups, with_class_names
from peersim.school.record.options import list_options
from peersim.school.record.reading import rule_columns
from peersim.school.record.recording import record_of
from peersim.school.record.rules import rule_rows
from peersim.school.record.schema import Key, Record
from peersim.school.wording.sentences import some
from peersim.school.workbook.dropped import replaced_by_options, without_friends
from peersim.school.workbook.edits import read_class_sheets, recorded_classes
from peersim.school.workbook.hidden import read_record
from peersim.school.workbook.model import find_model
from peersim.school.workbook.renaming import plan_of_lists, refuse_lost_classes, successors
from peersim.school.year_group import YearGroup, read_year, with_name, without_empty_groups

_MOVES_SHOWN = 12


def score_classes(
    lists: sources.Source,
    *,
    model: sources.ModelSource | None = None,
    rules: sources.Source | None = None,
    friends: sources.Source | None = None,
    previous_ties: sources.Source | None = None,
    classes: Classes | None = None,
    options: ListOptions | None = None,
    roster: sources.Source | None = None,
    left: Sequence[str] = (),
    swaps: int = SWAPS,
) -> ClassLists:
    """The gain of given lists, the rules that they break, and the swaps that would help most.

    A workbook from peersim remembers its pupils, `rules`, `friends`, `previous_ties`, `classes`,
    `options` and `model`; any that are given here take their place. `saved_options` reads the
    options, to change only some.

    Args:
        lists: A workbook from `assign_classes`, or any roster with a column `class`.
        classes: The number of classes, their sizes or their names, to check the lists against.
            Other names, one for each class, rename the classes.
        roster: The pupils who should be in `lists`, to notice any who have vanished.
        left: The ids of pupils who were taken out on purpose.
        swaps: The most swaps to suggest.

    Raises:
        InputError: If an input is unusable, or a pupil appears twice, has no class or is gone.
    """
    requests = {"rules": rules, "friends": friends, "previous_ties": previous_ties}
    year, placement, record = import_lists(
        lists, model=model, classes=classes, options=options, roster=roster, left=left, **requests
    )
    result, helpful = class_lists(year, placement, record), suggested_swaps(year, placement, swaps)
    nothing = ["No single swap would help."] if swaps and helpful.empty else []
    return replace(result, swaps=helpful, findings=(*placement.edits, *result.findings, *nothing))


def import_lists(
    lists: sources.Source,
    *,
    model: sources.ModelSource | None = None,
    rules: sources.Source | None = None,
    friends: sources.Source | None = None,
    previous_ties: sources.Source | None = None,
    classes: Classes | None = None,
    options: ListOptions | None = None,
    roster: sources.Source | None = None,
    left: Sequence[str] | None = (),
) -> tuple[YearGroup, Placement, Record]:
    """Read the inputs of `score_classes`, and put the edits into the workbook's record.

    If `left` is None, anyone may be gone.
    """
    path = None if isinstance(lists, pd.DataFrame | Sheet) else expand_home(lists)
    saved = read_record(path) if path else None
    record = saved or Record()
    options = options or list_options(record)
    origin = ModelOrigin(*record.model) if record.model else None
    found = find_model(origin, path) if origin and path and model is None else None
    class_sheets = read_class_sheets(path, saved, options) if path else None
    sheet = class_sheets.sheet if class_sheets else sources.open_pupils(lists, options, "the lists")
    year = read_year(sheet, found or model, options, lists, rules, friends, previous_ties, roster)
    if class_sheets:
        used = ("student_id", "female", "prior", *year.columns.values())
        class_sheets.check_columns([*filter(None, map(year.roster.headers.get, used))])
    expected = _expected(roster, saved, options)
    notes = _check_pupils(sheet.place, year, expected, left)
    written = _written_classes(sheet, year.roster)
    called = successors(record, dict(zip(year.ids, map(class_name, written), strict=True)))
    plan, labels = plan_of_lists(sheet.place, written, classes, record, called)
    if rules is None and any(row.names_class for row in _stored_rules(year, record)):
        refuse_lost_classes(sheet.place, record, called)
    year = replace(year, plan=plan, notes=(*notes, *_about_model(year, origin, found)))
    year = replace(year, missing_model=None if year.given_model else origin)
    homes = _homes(record, called)
    if saved:
        dropped = (*replaced_by_options(record, options), *without_friends(record, set(year.ids)))
        year = replace(year, warnings=(*year.warnings, *dropped))
        year = without_empty_groups(year, list_options(record).group_rules)
        year = _with_stored_groups(year, record, homes, with_file=rules is None)
    year = _with_ties(year, record, previous_ties)
    year = _with_rules(year, record, rules, friends, expected or {})
    placement = Placement(labels, plan.names, options.equity)
    moves = _moves(year, written.tolist(), record, called) if saved else []
    placement = replace(placement, edits=(*moves, *_renamed(written, placement)))
    return year, placement, record_of(year, placement, record, homes)


def _homes(record: Record, called: Mapping[str, str]) -> dict[int, Key]:
    """The key of each class that is still there, by its label. Those classes come first."""
    classes = record.classes.items()
    return dict(enumerate(key for key, one in classes if class_name(str(one.name)) in called))


def _stored_rules(year: YearGroup, record: Record) -> tuple[RuleRow, ...]:
    """The workbook's rules over today's positions, without those about pupils who are gone."""
    keys = {pupil.id: key for key, pupil in record.pupils.items()}
    return tuple(rule_rows(record, map(keys.get, year.ids)).values())


def _with_stored_groups(
    year: YearGroup, record: Record, homes: Mapping[int, Key], with_file: bool
) -> YearGroup:
    """The stored rules about groups follow a class that has been renamed."""
    names = {str(record.classes[key].name): str(year.plan.names[at]) for at, key in homes.items()}
    stored = spelled_groups(
        record, {key: pupil.id for key, pupil in record.pupils.items()}
    ).values()
    of_columns = [
        with_class_names(rule, names) if rule in stored else rule
        for rule in year.options.group_rules
    ]
    of_lists = [
        with_class_names(rule, names)
        for rule in stored
        if rule.group.pupils and (with_file or rule.row is None)
    ]
    options = year.options.with_group_rules(of_columns)
    return replace(year, options=options, group_rules=tuple(of_lists))


def _with_unedited_cells(year: YearGroup, record: Record, stored: Sequence[RuleRow]) -> YearGroup:
    """A cell of rules that nobody has edited means what the record says, and not what it reads.

    A name in it may have been settled or corrected since, or its rule set aside.
    """
    cells, unedited = year.roster.sheet.cells, set()
    before = {pupil.id: pupil.cells for pupil in record.pupils.values()}
    for header, kind in rule_columns(record).items():
        if header in cells and year.options.rule_columns.get(header, kind) == kind:
            for at, (pupil, text) in enumerate(zip(year.ids, cells[header], strict=True)):
                if pupil in before and before[pupil].get(header, "") == text:
                    unedited.add((source_of(header), at))
    read = [row for row in year.rule_rows if (row.source, row.pupil) not in unedited]
    kept = [row for row in stored if (row.source, row.pupil) in unedited]
    return replace(year, rule_rows=(*read, *kept))


def _with_rules(
    year: YearGroup,
    record: Record,
    rules: sources.Source | None,
    friends: sources.Source | None,
    expected: Mapping[str, str],
) -> YearGroup:
    stored, names = _stored_rules(year, record), year.plan.own_names
    requests = sources.open_requests(
        year.roster, year.options, rules, friends, names, stored=stored, gone=expected.items()
    )
    if rules is None and (stored or year.group_rules):
        whose = "rules" if friends is None else "rules, other than the friends,"
        year = year.noting(f"The {whose} are those that the workbook was made with.")
    elif rules is not None and names and any(row.names_class for row in requests.rule_rows):
        year = year.noting(f"A rule that gives a number counts the classes as {listed(names)}.")
    return _with_unedited_cells(year.asked(requests), record, stored)


def _with_ties(year: YearGroup, record: Record, given: sources.Source | None) -> YearGroup:
    ties, notes = sources.open_ties(year.roster, year.options, given)
    if ties is None and record.ties:
        ids = {key: pupil.id for key, pupil in record.pupils.items()}
        rows = [(ids.get(one, one), ids.get(other, other), tie) for one, other, tie in record.ties]
        ties = pd.DataFrame(rows, columns=COLUMNS)
        notes = ("The previous ties are those that the workbook was made with.",)
    return replace(year, previous_ties=ties).noting(*notes)


def _about_model(year: YearGroup, origin: ModelOrigin | None, found: Path | None) -> list[str]:
    if found:
        return [f"The model is the one that the lists were made with, in {found}."]
    if origin and year.given_model and digest_of(year.given_model) != origin.digest:
        return ["These lists were made with another model than the one that scores them now."]
    return []


def _renamed(written: pd.Series, placement: Placement) -> list[str]:
    names = dict(zip(written, map(str, placement.column), strict=True)).items()
    renamed = [f"{old} is now {new}" for old, new in names if class_name(old) != class_name(new)]
    return [f"Classes renamed as asked: {some(renamed)}."] if renamed else []


def _expected(
    roster: sources.Source | None, record: Record | None, options: ListOptions
) -> dict[str, str] | None:
    """The ids of the pupils who should be there, each with the name if it is known."""
    if roster is None:
        return {pupil.id: pupil.name for pupil in record.pupils.values()} if record else None
    plain = replace(sources.without_class_role(options), sheet=None)
    plain = replace(plain, columns={**plain.columns, "previous_class": None})
    pupils = roster_from(sources.open_pupils(roster, plain, "the roster"), plain)
    return dict(zip(pupils.students["student_id"], pupils.names["name"], strict=True))


def _check_pupils(
    place: str, year: YearGroup, expected: dict[str, str] | None, left: Sequence[str] | None
) -> list[str]:
    """Refuse lists from which a pupil has vanished, and return notes on who came and went."""
    if expected is None:
        return [f"To check that no pupil is missing, add {option('roster', 'FILE')}."]
    ids, names = year.ids, expected | dict(zip(year.ids, year.plain_names, strict=True))

    def named(pupils: list[str]) -> str:
        return listed(with_name(pupil, names[pupil]) for pupil in pupils)

    # Ids are compared without leading zeros, unless two pupils would then share one, because a
    # spreadsheet program that opens a CSV file turns 007 into 7.
    zeros = "0" if len({pupil.lstrip("0") for pupil in expected}) == len(expected) else ""
    here, before = ({pupil.lstrip(zeros) for pupil in group} for group in (ids, expected))
    gone = [pupil for pupil in expected if pupil.lstrip(zeros) not in here]
    new = [pupil for pupil in ids if pupil.lstrip(zeros) not in before]
    left = gone if left is None else [left] if isinstance(left, str) else list(map(str, left))
    if vanished := [pupil for pupil in gone if pupil not in left]:
        hint = f" New in the lists, perhaps mistyped: {named(new)}." if new else ""
        text = (
            f"{named(vanished)} {'is' if len(vanished) == 1 else 'are'} missing from every class."
        )
        raise InputError(
            f"{place}: {text}{hint} Put each back, or say who has left the school with "
            f"{option('left', vanished[0])}."
        )
    if staying := [pupil for pupil in left if pupil not in gone]:
        raise InputError(
            f"{listed(staying)} cannot have left: a pupil who has left is in the roster and no "
            "longer in the lists. Check the id, and delete the pupil's row."
        )
    changes = (("Left the school", gone), ("New since the lists were made", new))
    return [f"{what}: {named(who)}." for what, who in changes if who]


def _written_classes(sheet: Sheet, roster: Roster) -> pd.Series:
    if "class" not in roster.students:
        raise InputError(
            f"{sheet.place} has no column for the class. The columns are {listed(sheet.headers)}. "
            f"Say which it is with {column_option('class', 'HEADER')}."
        )
    written, problems = roster.students["class"], sheet.problems()
    cells = roster.sheet.cells[roster.headers["class"]]
    problems.add_cells(cells[(written == "").to_numpy()], "should hold this pupil's class.")
    problems.raise_if_any()
    return written


def _moves(
    year: YearGroup, written: list[str], record: Record, called: Mapping[str, str]
) -> list[str]:
    """How the edits were understood, so that a misread one is seen."""
    placed, classes = record.class_by_id, [one.name for one in record.classes.values()]
    shown = {class_name(str(name)): name for name in (*classes, *written)}
    renamed = [f"{shown[old]} is now {shown[new]}" for old, new in called.items() if new != old]
    findings = [f"Classes renamed: {'; '.join(renamed)}."] if renamed else []
    before = recorded_classes(record)
    moves = [
        f"{name} from {placed[pupil]} to {shown[class_name(now)]}"
        for pupil, name, now in zip(year.ids, year.names, written, strict=True)
        if pupil in before and called.get(before[pupil]) != class_name(now)
    ]
    if not moves:
        return ["Nobody has changed class since the workbook was written.", *findings]
    return [f"{counted(len(moves), 'pupil')} moved: {some(moves, _MOVES_SHOWN)}.", *findings]
