"""Rules files: who must be apart or together, who wishes for whom, and who is pinned where."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, cast

import pandas as pd

from peersim.data.columns.headers import RULES, key, keys
from peersim.data.columns.ids import find_pupils
from peersim.files.problems import Problems
from peersim.files.sheet import Sheet, read_sheet

__all__ = ["RuleRow", "read_rules"]

Rule = Literal["apart", "together", "wish", "pin"]

_SPELLINGS = {
    "apart": "apart, keep apart, separate",
    "together": "together, keep together",
    "wish": "wish, wishes",
    "pin": "pin, pinned",
}
_RULES = {word: rule for rule, words in _SPELLINGS.items() for word in keys(words)}


@dataclass(frozen=True)
class RuleRow:
    """One rule.

    Attributes:
        pupil: A position in the roster.
        other: Another position, or for `pin` the class, counted from 0.
        row: The row in the file.
    """

    rule: Rule
    pupil: int
    other: int
    row: int


def read_rules(
    path: str | Path,
    student_ids: Iterable[object],
    *,
    sheet: str | None = None,
    encoding: str | None = None,
) -> tuple[RuleRow, ...]:
    """Read a file with the columns `rule`, `student_id` and `other`; classes count from 1 there."""
    return rules_from(read_sheet(path, sheet=sheet, encoding=encoding, layout=RULES), student_ids)


def rules_from(sheet: Sheet, student_ids: Iterable[object]) -> tuple[RuleRow, ...]:
    problems, known = sheet.problems(), list(student_ids)
    headers = RULES.locate(sheet.headers, problems)
    problems.raise_if_any()
    words, ids, others = (sheet.cells[headers[role]] for role in RULES.required)
    rules = words.map(lambda word: _RULES.get(key(word)))
    problems.add_cells(words[rules.isna()], "is not a rule. Write apart, together, wish or pin.")
    pupils = find_pupils(ids, known, sheet, problems)
    pinned = rules == "pin"
    partners = find_pupils(others[rules.notna() & ~pinned], known, sheet, problems)
    alone = partners.index[(partners == pupils[partners.index]) & (partners >= 0)]
    problems.add_cells(
        others[alone], "is the same pupil as in this row's student_id. Name another."
    )
    targets = {**partners.to_dict(), **_classes(others[pinned], problems)}
    problems.raise_if_any()
    return tuple(
        RuleRow(cast(Rule, rule), int(pupil), int(targets[row]), int(row))
        for row, rule, pupil in zip(rules.index, rules, pupils, strict=True)
    )


def _classes(cells: pd.Series, problems: Problems) -> dict[int, int]:
    numbers = cells.str.extract(r"(?i)^(?:class ?)?0*([1-9][0-9]{0,3})(?:[.,]0+)?$", expand=False)
    problems.add_cells(cells[numbers.isna()], "is not a class. Give its number, counted from 1.")
    return {row: int(number) - 1 for row, number in numbers.dropna().items()}
