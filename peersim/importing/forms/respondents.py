"""Whose answer each row of a friends file is."""

import re
from collections.abc import Mapping, Sequence

from peersim.files.problems import Problems, counted, listed, quoted
from peersim.files.spelling import plain, tokens
from peersim.importing import vocabulary
from peersim.importing.forms.columns import FormColumns
from peersim.importing.names.directory import Positions
from peersim.importing.names.finder import Cell, Finder, in_row

Rows = Mapping[int, Mapping[str, str]]


def respondents(
    rows: Rows, columns: FormColumns, finder: Finder, problems: Problems
) -> dict[int, int | None]:
    """The pupil of each row that concerns the roster, or None if the name is left with `finder`."""
    sheet, pupils, strangers = columns.sheet, dict[int, int | None](), []
    classes = [header for header in sheet.headers if _is_class(header)]
    for row, cells in rows.items():
        said = {Cell(sheet, row, header): cells[header] for header in columns.pupil}
        # Take the first of the pupil's columns that is filled in this row.
        cell, name = max(said.items(), key=lambda item: bool(item[1]))
        found = finder.candidates(name, cell)
        if name and not finder.is_settled(name, cell):
            shown = _with_other_columns(found, cell, said, finder, problems)
            shown = _in_class(shown, [cells[header] for header in classes], finder)
            if len(shown) == 1 and shown != found and shown[0] < finder.directory.placed:
                about = f"In {sheet.place}, the other columns of their rows show who these are"
                finder.remark(about, f"{quoted(name)} is {finder.directory.show(shown[0])}")
                pupils[row] = shown[0]
                continue
        if (
            found
            or finder.is_settled(name, cell)
            or _may_matter(name, cell, cells, columns, finder)
        ):
            pupil = finder.pupil(name, cell)
            if pupil is not None or name in finder.unsettled:
                pupils[row] = pupil
        elif name:
            strangers.append(name)
    _report_strangers(strangers, bool(pupils), columns, problems)
    return pupils


def _with_other_columns(
    found: Positions, first: Cell, said: Mapping[Cell, str], finder: Finder, problems: Problems
) -> Positions:
    """An id or an address tells namesakes apart, and confirms whom a misspelt name is close to."""
    name = said[first]
    for cell, text in said.items():
        if cell == first or not text or not (also := finder.candidates(text, cell)):
            continue
        if both := tuple(at for at in also if at in (found or finder.directory.suggest(name))):
            found = both
        elif found:
            clash = f"{quoted(name)} and {quoted(text)} are different pupils"
            if re.search(r"\d", name + text) and "@" not in text:
                text = f"in row {cell.row}, {clash}. Who answered?"
                problems.ask(finder.question(text, in_row(name, first), [first], found + also))
            else:
                # Pupils borrow each other's accounts, so a name or an email address that disagrees
                # gives a note, and not a question.
                problems.note(f"{first}: {clash}. The answer is taken to be from the first.")
    return found


def _in_class(found: Positions, classes: Sequence[str], finder: Finder) -> Positions:
    for name in classes if len(found) > 1 else ():
        found = finder.directory.in_class(found, name) or found
    return found


def _is_class(header: str) -> bool:
    tables = ("class", "class_name", "previous_class")
    known = {"class"}.union(*(vocabulary.words("headers", table) for table in tables))
    return not known.isdisjoint((*tokens(header), plain(header)))


def _may_matter(
    name: str, first: Cell, cells: Mapping[str, str], columns: FormColumns, finder: Finder
) -> bool:
    """Whether a row from an unknown name may concern the roster, and not only another year."""
    answers = {first._replace(column=header): cells[header] for header in columns.ties}
    if not name:
        return any(finder.names(text, cell) for cell, text in answers.items())
    near = finder.directory.suggest(name)
    return bool(near) or any(finder.meant(text, cell) for cell, text in answers.items())


def _report_strangers(
    names: list[str], any_pupil: bool, columns: FormColumns, problems: Problems
) -> None:
    if names and not any_pupil:
        problems.add(
            f"none of {listed(dict.fromkeys(names), 3)} is in the roster. Check that the two files "
            "are about the same pupils.",
            column=columns.pupil[0],
        )
    elif names:
        problems.note(
            f"{columns.sheet.place}: left out {counted(len(names), 'row')} in which nobody is in "
            f"the roster, from {listed(dict.fromkeys(names))}."
        )
