"""Deciding which rows to leave out, as the findings and the options say, and telling why."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import pandas as pd

from peersim.errors import InputError
from peersim.files.problems import Problems, option, quoted, shortened
from peersim.files.questions import Choice, Question, Row
from peersim.files.spelling import fold, matching, tokens
from peersim.importing.options import RosterOptions
from peersim.importing.roster.left_out.findings import FEW, MOST_SHARE, Finding, Rows
from peersim.importing.roster.left_out.statuses import accounts, statuses, under_headings
from peersim.importing.roster.left_out.totals import Totals


@dataclass(frozen=True)
class LeftOut:
    """A row that was not taken for a pupil. `student_id` and `name` are "" if it has none."""

    row: Row
    student_id: str
    name: str
    reason: str


def sort_out(
    table: Rows, options: RosterOptions, problems: Problems
) -> tuple[list[LeftOut], set[str]]:
    """The rows to leave out, and the headers that were consulted about them."""
    if table.sheet.all_pupils:
        return [], set()
    asked = selected_by(table, "leave_out", options.leave_out)
    reasons: dict[Row, str] = dict.fromkeys(asked, "as asked")
    if len(asked):
        problems.note(f"Left out as asked: {_named(table, asked)}.")
    settled = {*asked, *selected_by(table, "keep", options.keep)}
    findings = [*Totals(table).find(), *accounts(table), *statuses(table), *under_headings(table)]
    for finding in sorted(findings, key=lambda finding: not finding.sure):
        rows = finding.rows[[row not in settled for row in finding.rows]]
        if len(rows):
            _tell(table, finding._replace(rows=rows), problems)
            settled.update(rows)
            reasons |= dict.fromkeys(rows if finding.sure else (), finding.reason)
    ids, names = table.ids, table.names
    left_out = [
        LeftOut(row, ids[row], names[row], reasons[row]) for row in ids.index if row in reasons
    ]
    return left_out, {finding.column for finding in findings if finding.column}


def _tell(table: Rows, finding: Finding, problems: Problems) -> None:
    rows, many = finding.rows, len(finding.rows) > 1
    which = (finding.selector,) if finding.selector else tuple(f"row={row}" for row in rows)
    keep = Choice(f"keep {'them' if many else 'it'}", {"keep": which})
    leave = Choice(f"leave {'them' if many else 'it'} out", {"leave_out": which})
    about = partial(Question, rows=tuple(rows.tolist()), column=finding.column)
    is_common = len(rows) > max(FEW, MOST_SHARE * len(table.sheet.cells))
    if not (finding.sure or finding.stops):
        text = f"Kept, but perhaps not a pupil ({finding.reason}): {_named(table, rows, 12)}."
        problems.doubt(about(text=text, choices=(leave, keep)), located=False)
    elif finding.stops or is_common or not finding.reason:
        why = finding.reason or "there is no id or name"
        text = f"{_named(table, rows, 5)} may not be {'pupils' if many else 'a pupil'}: {why}."
        problems.ask(about(text=text, choices=(keep, leave)))
    else:
        text = f"Left out ({finding.reason}): {_named(table, rows)}."
        problems.doubt(about(text=text, choices=(keep,)), located=False)


def _named(table: Rows, rows: pd.Index, most: int | None = None) -> str:
    ids, names = table.ids, table.names
    labels = {row: f"{ids[row]} {names[row]}".strip() or _label(table, row) for row in rows}
    return shortened([f"row {row} {quoted(labels[row])}" for row in rows], most or len(rows))


def _label(table: Rows, row: Row) -> str:
    return next((cell for cell in table.sheet.cells.loc[row] if cell), "")


def selected_by(table: Rows, name: str, selectors: Sequence[str]) -> pd.Index:
    cells = table.sheet.cells
    chosen = pd.Series(False, cells.index)
    for selector in selectors:
        found = _matching(table, selector)
        if selector == "all" and name == "keep":
            found[:] = True
        elif not found.any():
            raise InputError(
                f"{option(name, selector)} fits no row of {table.sheet.place}. Give an id, a "
                "name, row=NUMBER or COLUMN=VALUE."
            )
        elif found.sum() > 1 and "=" not in selector and name == "leave_out":
            raise InputError(
                f"{option(name, selector)} fits {_named(table, cells.index[found], 5)}. "
                f"Say which with {option(name, f'row={cells.index[found][0]}')}."
            )
        chosen |= found
    return cells.index[chosen]


def _matching(table: Rows, selector: str) -> pd.Series:
    cells = table.sheet.cells
    column, _, value = (part.strip() for part in selector.partition("="))
    if column == "row" and value:
        return pd.Series(cells.index.astype("str") == value, cells.index)
    if "=" in selector and (found := matching(column, table.sheet.headers)):
        return cells[found[0]].map(fold) == fold(value)
    if (by_id := table.ids == selector).any() and selector:
        return by_id
    sought = sorted(tokens(selector))
    return table.names.map(lambda name: sorted(tokens(name)) == sought != [])
