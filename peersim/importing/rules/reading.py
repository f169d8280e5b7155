"""Rules files: the columns `rule`, `student_id` and `other`. Classes count from 1 there."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import pandas as pd

from peersim.assign.rules.definition import RuleRow
from peersim.assign.rules.kinds import KINDS
from peersim.errors import InputError
from peersim.files.problems import Problems, listed, option, quoted
from peersim.files.questions import Choice, Question, Row
from peersim.files.sheet import Sheet
from peersim.files.spelling import plain
from peersim.importing.columns.headers import ROSTER, RULES
from peersim.importing.names.finder import Cell, Finder
from peersim.importing.rules.columns import (
    LABELS,
    OF_PUPILS,
    ClassNames,
    allows_any,
    classes_in,
    column_rules,
    rule_columns,
    rule_named,
)
from peersim.importing.rules.groups import Group, GroupKind, GroupRule

_NUMBERED = re.compile(r"[\s_#.-]*(\(?\d+\)?|(?<=[\s_])[A-Ha-h])$")
_AT_MOST = re.compile("atmost([0-9]{1,6})")
# The words for rules that are only ever about a whole list of pupils.
_OF_LISTS: dict[str, GroupKind] = {"neveralone": "never_alone", "spread": "spread"}
_Text = tuple[Cell, str]
_SEVERAL = (
    "A rule that names several others keeps its pupil from each of them, and not those from one "
    "another. That concerns the rows"
)


@dataclass(frozen=True)
class RulesColumns:
    """The headers of a rules file. Without `rule`, the rule is an option or in other headers.

    Attributes:
        classes: Where a rule about classes has them, if its `others` are empty.
        equals: Whether the headers differ only in a number, so that no pupil of a row comes first.
    """

    rule: str | None
    pupil: str
    others: tuple[str, ...]
    classes: tuple[str, ...]
    equals: bool = False


def rules_from(
    sheet: Sheet, finder: Finder, class_names: ClassNames, problems: Problems
) -> tuple[RuleRow | GroupRule, ...]:
    """Read a rules file. `finder` collects the names that are not found, for one report."""
    columns = rules_columns(sheet, problems)
    _refuse_pupils_as_headers(sheet, columns, finder, problems)
    read = _from_rows if columns.others or columns.rule else _from_columns
    rules = tuple(read(sheet, columns, finder, class_names, problems))
    problems.raise_if_any()
    return rules


def rules_columns(sheet: Sheet, problems: Problems) -> RulesColumns:
    """Find the columns. Other pupils are under "other" and "other 2", or under "Pupil 2"."""
    headers = sheet.headers
    rule = RULES.locate(headers, problems, ["rule"]) if RULES.candidates("rule", headers) else {}
    free = [header for header in headers if header not in rule.values()]
    others, pupils = _family("other", free), _family("student_id", free)
    equals = len(pupils) > 2 and not others
    if len(pupils) > 1 and not others:
        pupils, others = pupils[:1], pupils[1:]
    elif len(headers) == 2 and not (rule or others or any(rule_named(h) in KINDS for h in free)):
        # Two columns with no sign of a rule are read as pairs of pupils, whatever their headers.
        pupils = pupils or free[:1]
        others = [header for header in free if header not in pupils]
    pupil = pupils if len(pupils) == 1 else [*RULES.locate(free, problems, ["student_id"]).values()]
    classes = ROSTER.candidates("class", free)[:1]
    if rule and not others:
        others, classes = classes, []
    # Report the missing column of other pupils. A file with the rule and just one more column needs
    # none, because each of its cells may list several pupils.
    if not others and (len(free) > 1 if rule else not any(rule_named(header) for header in free)):
        RULES.locate(free, problems, ["other"] if rule else ["rule", "other"])
    problems.raise_if_any()
    return RulesColumns(rule.get("rule"), pupil[0], tuple(others), tuple(classes), equals)


def _refuse_pupils_as_headers(
    sheet: Sheet, columns: RulesColumns, finder: Finder, problems: Problems
) -> None:
    """Refuse a file whose headers are pupils: its first rule would be lost as the header row."""
    for header in (columns.pupil, *columns.others):
        if finder.meant(header, Cell(sheet, sheet.header_row or 1, header)):
            problems.add(
                f"the first row names the pupil {quoted(header)}. Add a row of headers above it, "
                "such as student_id and other."
            )
            problems.raise_if_any()


def _family(role: str, headers: Sequence[str]) -> list[str]:
    """The columns of a role: one, or several that differ in a number or a letter."""
    stems = {header: _NUMBERED.sub("", header) or header for header in headers}
    best = RULES.candidates(role, list(dict.fromkeys(stems.values())))
    found = [header for header in headers if stems[header] in best or header in best]
    return found if role == "other" or len(best) == 1 else []


def _from_rows(
    sheet: Sheet, columns: RulesColumns, finder: Finder, class_names: ClassNames, problems: Problems
) -> Iterator[RuleRow | GroupRule]:
    kinds = _kinds(sheet, columns, finder.options.rule, problems)
    of_class = kinds.index[
        kinds.map(lambda kind: kind in KINDS and kind not in OF_PUPILS).astype(bool)
    ]
    named = sheet.cells.loc[of_class, list(columns.others)].to_numpy().tolist()
    joined = pd.Series(["; ".join(filter(None, cells)) for cells in named], of_class, dtype="str")
    for header in columns.classes:
        joined = joined.mask(joined == "", sheet.cells.loc[of_class, header])
    joined = joined[(kinds[of_class] != "pin") | ~allows_any(joined, class_names)]
    classes = classes_in(joined.rename((*columns.others, "other")[0]), class_names, problems)
    rows = sheet.cells.to_dict("index")
    for row, kind in kinds.items():
        first, *rest = (
            (Cell(sheet, row, h), rows[row][h]) for h in (columns.pupil, *columns.others)
        )
        if kind not in KINDS or _is_list(kind, first, rest, columns, finder):
            yield from _of_list(kind, _listed([first, *rest], finder, problems), row, finder)
        elif kind in OF_PUPILS:
            pairs = _pairs(kind, first, rest or [(first[0], "")], finder, problems)
            yield from (RuleRow(kind, *pair, row) for pair in pairs)
        else:
            pupils = _named([first], finder, problems)
            yield from (
                RuleRow(kind, pupil, classes[row], row) for pupil in pupils if row in classes
            )
    _note_the_rest(sheet, columns, finder, problems)


def _is_list(
    kind: str, first: _Text, rest: list[_Text], columns: RulesColumns, finder: Finder
) -> bool:
    """Whether a row's rule holds among all its pupils, and not from the first to the others."""
    counts = [len(finder.names(text, cell)) for cell, text in (first, *rest)]
    if columns.equals and sum(counts) > (2 if counts[0] else 1):
        return bool(KINDS[kind].pairs)
    return bool(KINDS[kind].pairs) and counts[0] > 1 and not any(text for _, text in rest)


def _of_list(kind: str, pupils: list[int], row: Row, finder: Finder) -> list[RuleRow | GroupRule]:
    group = Group(pupils=tuple(finder.directory.ids[at] for at in pupils))
    if limit := _AT_MOST.fullmatch(kind):
        return [GroupRule("cap", group, limit=int(limit[1]), row=row)]
    if kind in _OF_LISTS:
        return [GroupRule(_OF_LISTS[kind], group, row=row)]
    if len(pupils) > 2 and kind in ("apart", "together"):
        return [GroupRule("apart" if kind == "apart" else "together", group, row=row)]
    pairs = KINDS[kind].pairs
    assert pairs is not None
    return [RuleRow(kind, *pair, row) for pair in pairs(pupils)]


def _pairs(
    kind: str, first: _Text, rest: list[_Text], finder: Finder, problems: Problems
) -> list[tuple[int, int]]:
    """The pairs of each pupil of the first cell with each of the others."""
    pupils = _named([first], finder, problems)
    others = _named(rest, finder, problems)
    if set(pupils) & set(others):
        cell, text = next(((c, t) for c, t in rest if set(finder.pupils(t, c)) & set(pupils)))
        complaint = "is the same pupil as in this row's student_id. Name another."
        problems.add(f"{quoted(text)} {complaint}", row=cell.row, column=cell.column)
    if len(others) > 1 and kind in ("apart", "avoid"):
        finder.remark(_SEVERAL, str(first[0].row))
    return list(product(pupils, others))


def _listed(cells: list[_Text], finder: Finder, problems: Problems) -> list[int]:
    """The pupils of a rule about a list. With only one pupil, such a rule would demand nothing."""
    pupils = _named(cells, finder, problems)
    typed = [finder.pupil(name, cell) for cell, text in cells for name in finder.names(text, cell)]
    if len(pupils) == 1 and None not in typed:
        cell, text = cells[0]
        advice = "Put all the pupils of this rule in one cell, with semicolons between them."
        problems.add(
            f"{quoted(text)} is only one pupil. {advice}", row=cell.row, column=cell.column
        )
    return pupils


def _named(cells: list[_Text], finder: Finder, problems: Problems) -> list[int]:
    if not any(finder.names(text, cell) for cell, text in cells):
        cell, text = cells[0]
        subject = quoted(text) if text else "the empty cell"
        problems.add(f"{subject} should name a pupil.", row=cell.row, column=cell.column)
    return list(dict.fromkeys(at for cell, text in cells for at in finder.pupils(text, cell)))


def _kinds(sheet: Sheet, columns: RulesColumns, given: str | None, problems: Problems) -> pd.Series:
    """The kind of rule in each row that names one."""
    *most, last = KINDS
    advice = f"Write {', '.join(most)} or {last}. "
    advice += 'For a list of pupils, there are also "at most 2", "never alone" and "spread".'
    if given is not None and (columns.rule or kind_named(given) is None):
        fault = f"{sheet.place} names its own rules. Leave it out." if columns.rule else advice
        raise InputError(f"{option('rule', given)}: {fault}")
    if columns.rule:
        words = sheet.cells[columns.rule]
        kinds = words.map(kind_named)
        problems.add_cells(words[kinds.isna()], f"is not a rule. {advice}")
        return kinds.dropna()
    if given is None:
        text = (
            f"there is no column for rule. The columns are {listed(sheet.headers)}. Which rule "
            "holds for every row?"
        )
        choices = (Choice(LABELS.get(kind, kind), {"rule": kind}) for kind in OF_PUPILS)
        problems.ask(Question(text=text, choices=tuple(choices)))
        problems.raise_if_any()
    return pd.Series(kind_named(str(given)), sheet.cells.index)


def kind_named(word: str) -> str | None:
    if _AT_MOST.fullmatch(plain(word)):
        # `plain` drops punctuation, which would turn "1-2" or "1.5" into another number.
        return plain(word) if len(re.findall(r"\d+", word)) == 1 else None
    if plain(word) in _OF_LISTS:
        return plain(word)
    rule = rule_named(word)
    return rule if rule in KINDS else None


def _from_columns(
    sheet: Sheet, columns: RulesColumns, finder: Finder, class_names: ClassNames, problems: Problems
) -> Iterator[RuleRow]:
    """A row for each pupil and a column for each kind of rule, as in a roster."""
    cells = sheet.cells[columns.pupil]
    found = {
        row: finder.pupil(text, Cell(sheet, row, columns.pupil)) for row, text in cells.items()
    }
    own = pd.Series({row: at for row, at in found.items() if at is not None}, dtype="int64")
    headers = [header for header in sheet.headers if header != columns.pupil]
    kinds = rule_columns(sheet, headers, own, finder, class_names, problems)
    if not kinds and not problems:
        RULES.locate(headers, problems, ["rule", "other"])
    if unread := [h for h in headers if h not in kinds and (sheet.cells[h] != "").any()]:
        problems.note(f"{sheet.place}: no rule was read from {listed(unread)}.")
    rules = column_rules(sheet, kinds, own, finder, class_names, problems)
    return (rule._replace(source="") for rule in rules)


def _note_the_rest(sheet: Sheet, columns: RulesColumns, finder: Finder, problems: Problems) -> None:
    """Name the columns that are not read, and any pupil in them whom the row's rule lacks."""
    used = [columns.pupil, *columns.others]
    unread = [h for h in sheet.headers if h not in (columns.rule, *used, *columns.classes)]
    if unread:
        problems.note(f"{sheet.place}: every row is a rule, whatever is in {listed(unread)}.")
    for header in unread:
        cells = sheet.cells[header]
        for row, text in cells[(cells != "") & ~cells.str.fullmatch("[0-9]{1,2}")].items():
            ruled = {
                at for h in used for at in finder.meant(sheet.cells.at[row, h], Cell(sheet, row, h))
            }
            if finder.meant(text, Cell(sheet, row, header)) - ruled:
                problems.note(
                    f"{Cell(sheet, row, header)}: {quoted(text)} is a pupil, but the column is "
                    'not read. If it holds further pupils of the rule, call it "other 2".'
                )
                break
