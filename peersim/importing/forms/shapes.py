"""Bringing an export into one shape: a row of questions, and a whole name in each column."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

import pandas as pd

from peersim.files.sheet import Sheet
from peersim.importing.names.directory import Directory

_SAMPLE = 200


def with_whole_names(
    sheet: Sheet, directory: Directory, chosen: Mapping[str, str]
) -> tuple[Sheet, dict[str, list[str]], dict[str, str]]:
    """Join neighbouring columns that are names only together.

    Also returns the old headers of each new one, and `chosen` under the new headers. That holds the
    uses that the user has given, and columns with different ones stay apart.
    """
    cells, parts = sheet.cells, {header: [header] for header in sheet.headers}
    for first, second in pairwise(sheet.headers):
        uses = {chosen[header] for header in (first, second) if header in chosen}
        if first in cells and len(uses) < 2 and _are_halves(cells[[first, second]], directory):
            name, joined = f"{first} + {second}", (cells[first] + " " + cells[second]).str.strip()
            cells = cells.assign(**{first: joined}).drop(columns=second)
            cells, parts[name] = cells.rename(columns={first: name}), [first, second]
    given = {name: chosen[old] for name in cells for old in parts[name] if old in chosen}
    return replace(sheet, cells=cells), parts, given


def _are_halves(cells: pd.DataFrame, directory: Directory) -> bool:
    filled = cells[(cells != "").all(axis=1)]
    pairs = filled.iloc[:: len(filled) // _SAMPLE + 1].to_numpy().tolist()
    whole = sum(
        bool(directory.alike(" ".join(pair))) and not any(map(directory.find, pair))
        for pair in pairs
    )
    # It is enough if a tenth of the rows join into a pupil's name, because the form may cover a
    # whole school while the roster has only one year group.
    return whole > 0 and 10 * whole >= len(pairs)


def under_questions(sheet: Sheet) -> Sheet:
    """SurveyMonkey has a second row of headers. Qualtrics has codes, questions and a third."""
    top = sheet.cells.iloc[:2]
    if (top.iloc[:1] == "Open-Ended Response").any(axis=None):
        return replace(sheet, cells=sheet.cells.iloc[1:])
    marked = [row for row in top.index if top.loc[row].str.startswith('{"ImportId"').any()]
    if not marked:
        return sheet
    questions = (
        top.iloc[0] if marked[0] != top.index[0] else pd.Series(sheet.headers, sheet.headers)
    )
    names = {
        code: text if (questions == text).sum() == 1 else f"{text} ({code})"
        for code, text in questions.items()
    }
    return replace(sheet, cells=sheet.cells.loc[marked[0] + 1 :]).renamed(names)
