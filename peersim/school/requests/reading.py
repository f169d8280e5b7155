"""Gathering the rules from all their places, with one report of what was not understood."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

import pandas as pd

from peersim.assign.rules.definition import RuleRow
from peersim.assign.rules.kinds import KINDS
from peersim.errors import InputError
from peersim.files.problems import Problems, shortened
from peersim.files.questions import Question
from peersim.files.sheet import Sheet
from peersim.importing.forms.answers import form_from
from peersim.importing.names.directory import Directory
from peersim.importing.names.evidence import chosen_columns, headers_meant
from peersim.importing.names.finder import Cell, Finder
from peersim.importing.names.options import NamingOptions
from peersim.importing.roster.reading import Roster
from peersim.importing.rules.columns import (
    ClassNames,
    column_rules,
    doubt_classes,
    rule_columns,
    source_of,
)
from peersim.importing.rules.groups import GroupRule
from peersim.importing.rules.reading import rules_from

FRIENDS = "friends file"
"""The `source` of the rules that come from one."""

_TIES = {"wish": "friend", "together": "friend", "avoid": "conflict", "apart": "conflict"}
_Read = TypeVar("_Read")


@dataclass(frozen=True, kw_only=True)
class Requests:
    """The rules from the rules file, the roster's columns and the friends file.

    Attributes:
        group_rules: Those about a whole list of pupils, which are not among `rule_rows`.
        roster: With its columns of rules marked.
        notes: How the files were read. The `questions` are among them.
    """

    rule_rows: tuple[RuleRow, ...]
    group_rules: tuple[GroupRule, ...] = ()
    roster: Roster
    notes: tuple[str, ...]
    questions: tuple[Question, ...]


def read_requests(
    roster: Roster,
    options: NamingOptions,
    *,
    rules: Sheet | None = None,
    friends: Sheet | None = None,
    class_names: ClassNames = None,
    stored: Sequence[RuleRow] | None = None,
    gone: Iterable[tuple[str, str]] = (),
) -> Requests:
    """Read the rules, and raise one InputError for every name that is not found in any of them.

    Args:
        stored: If `roster` is lists that exist, the rules that their workbook remembers. Those
            from a file stand unless such a file is given, and columns of rules are read afresh.
        gone: The ids and names of the pupils then, of whom some may have left.
    """
    finder = Finder(Directory.of(roster, gone), options)
    reading, rows = _Reading(), list[RuleRow]()
    if not stored:
        elsewhere = [h for h in options.rule_columns if rules and headers_meant(h, rules)]
        here = {h: rule for h, rule in options.rule_columns.items() if h not in elsewhere}
        chosen_columns("rule_columns", here, roster.sheet, (*KINDS, "unused"))
    of_lists: list[GroupRule] = []
    if rules is not None:
        read = reading.run(rules, lambda problems: rules_from(rules, finder, class_names, problems))
        rows += [rule for rule in read if isinstance(rule, RuleRow)]
        of_lists = [rule for rule in read if isinstance(rule, GroupRule)]
    if stored is None:
        columns, in_roster = _from_roster(roster, finder, class_names, reading)
    else:
        columns, in_roster = _from_lists(roster, finder, class_names, reading, stored)
        replaced = {""} if rules is not None else set()
        replaced |= {FRIENDS} if friends is not None else set()
        rows += [
            row for row in stored if row.source not in replaced and not is_from_column(row.source)
        ]
    rows += in_roster
    if friends is not None:
        answers = reading.run(
            friends, lambda problems: form_from(friends, finder, problems).answers
        )
        rows += [RuleRow(*answer, source=FRIENDS) for answer in answers]
    finder.raise_if_any(reading.errors)
    sentences = {
        header: rules_sentence(header, rule, in_roster) for header, rule in columns.items()
    }
    notes = (
        *reading.notes,
        *finder.notes(aliases=stored is None),
        *_crossed(rows, finder.directory),
    )
    return Requests(
        rule_rows=tuple(rows),
        group_rules=tuple(of_lists),
        roster=roster.using(sentences),
        notes=notes,
        questions=tuple(reading.doubts),
    )


def aliases_in_force(aliases: Mapping[str, str], roster: Roster) -> dict[str, str]:
    """The aliases to store in a workbook, by id. Those tied to a row of a file are dropped."""
    find = Directory.of(roster).find if aliases else None
    found = {name: find(str(pupil), numeric=True) for name, pupil in aliases.items() if find}
    ids = roster.students["student_id"].tolist()
    return {
        name: next((ids[at] for at in pupils if at < len(ids)), "none")
        for name, pupils in found.items()
        if "(row " not in name
    }


def friend_ties(rule_rows: Iterable[RuleRow], student_ids: Sequence[str]) -> pd.DataFrame | None:
    """What a friends file said, as previous ties for a model; None if there was no such file."""
    ties = [
        (student_ids[row.pupil], student_ids[row.other], _TIES[row.rule])
        for row in rule_rows
        if row.source == FRIENDS and isinstance(row.other, int)
    ]
    return pd.DataFrame(ties, columns=["student_id", "other_id", "tie"]) if ties else None


@dataclass
class _Reading:
    """What several files have to say, so that a fault in one does not hide those of the next."""

    errors: list[InputError] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    doubts: list[Question] = field(default_factory=list)

    def run(self, sheet: Sheet, read: Callable[[Problems], Iterable[_Read]]) -> list[_Read]:
        problems = sheet.problems()
        try:
            found = list(read(problems))
            problems.raise_if_any()
        except InputError as error:
            self.errors.append(error)
            return []
        self.notes += problems.notes
        self.doubts += problems.doubts
        return found


def _from_roster(
    roster: Roster, finder: Finder, class_names: ClassNames, reading: _Reading
) -> tuple[dict[str, str], list[RuleRow]]:
    """The rule of each column that holds one, and the rules."""
    sheet, columns = replace(roster.sheet, notes=()), dict[str, str]()
    own = pd.Series(range(len(roster)), sheet.cells.index)
    spare = [c.header for c in roster.columns if not (c.used or c.role or c.kind == "unused")]

    def read(problems: Problems) -> Iterable[RuleRow]:
        columns.update(rule_columns(sheet, spare, own, finder, class_names, problems))
        if (header := roster.headers.get("class")) and header not in columns:
            begun = sheet.cells[header][sheet.cells[header] != ""]
            if 0 < len(begun) < len(roster) / 2:
                doubt_classes(header, begun, problems)
        return column_rules(sheet, columns, own, finder, class_names, problems)

    return columns, reading.run(sheet, read)


def _from_lists(
    roster: Roster,
    finder: Finder,
    class_names: ClassNames,
    reading: _Reading,
    stored: Sequence[RuleRow],
) -> tuple[dict[str, str], list[RuleRow]]:
    """Rules in the columns of existing lists. An unclear cell keeps its stored rules."""
    finder, own = Finder(finder.directory, finder.options), _Reading()
    columns, rows = _from_roster(roster, finder, class_names, own)
    position = {row: at for at, row in enumerate(roster.rows)}

    def where(cell: Cell) -> tuple[str, int]:
        return source_of(cell.column), position[cell.row]

    unclear = {where(cell) for cells in finder.unsettled.values() for cell in cells}
    read = {source_of(use.header) for use in roster.columns if not (own.errors or use.used)}
    kept = [
        row
        for row in stored
        if is_from_column(row.source)
        and (row.source not in read or (row.source, row.pupil) in unclear)
    ]
    meant = {(row.source, row.pupil, row.other) for row in kept}
    faults = [str(error) for error in own.errors]
    for name, cells in finder.unsettled.items():
        for cell in cells:
            if meant.isdisjoint((*where(cell), at) for at in finder.candidates(name, cell)):
                faults.append(finder.question_about(name, cell).text)
    reading.notes += [*own.notes, *finder.notes(aliases=False)]
    reading.notes += [f"Not checked: {fault}" for fault in faults]
    return columns, [*rows, *kept]


def is_from_column(source: str) -> bool:
    return source.startswith(source_of("")[:-1])


def rules_sentence(header: str, rule: str, rows: Sequence[RuleRow]) -> str:
    count = len({row[:3] for row in rows if row.source == source_of(header)})
    return f"Rules: {count:,} {rule}."


def _crossed(rows: Sequence[RuleRow], directory: Directory) -> list[str]:
    """Note where a pupil wishes for someone who asks to avoid them."""
    avoided = {frozenset((r.pupil, r.other)) for r in rows if r.rule == "avoid"}
    pairs = dict.fromkeys(
        f"{directory.show(row.pupil)} for {directory.show(row.other)}"
        for row in rows
        if row.rule == "wish"
        and isinstance(row.other, int)
        and frozenset((row.pupil, row.other)) in avoided
    )
    about = "These wishes are for a pupil who is also to be avoided, so only one can be met"
    return [f"{about}: {shortened(list(pairs), 12)}."] if pairs else []
