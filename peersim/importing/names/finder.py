"""Finding the pupils that cells name, and reporting in one list the names that were not found."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from peersim.errors import InputError
from peersim.files.problems import counted, listed, option, quoted, shortened, shows_choices
from peersim.files.questions import Choice, Question, Row
from peersim.files.sheet import Sheet
from peersim.files.spelling import fold
from peersim.importing.columns.headers import role_choices
from peersim.importing.columns.ids import IS_ROUNDED, ROUNDED
from peersim.importing.names.cells import is_nobody, names_in
from peersim.importing.names.directory import Directory, Positions
from peersim.importing.names.options import NamingOptions

_SHOWN = 200


class Cell(NamedTuple):
    sheet: Sheet
    row: Row
    column: str

    def __str__(self) -> str:
        return f"{self.sheet.place}, row {self.row}, column {quoted(self.column)}"


class Finder:
    """Finds pupils for one or more files, and remembers each name that it could not settle.

    Attributes:
        unsettled: The cells of each name that means nobody, or more than one pupil.
    """

    def __init__(self, directory: Directory, options: NamingOptions | None = None) -> None:
        self._matched = 0
        self.directory, self.options = directory, options or NamingOptions()
        self.unsettled: dict[str, list[Cell]] = defaultdict(list)
        self._aliases = {
            fold(name): self._aliased(name, pupil) for name, pupil in self.options.aliases.items()
        }
        self._rows: dict[Sheet, dict[Row, dict[str, str]]] = {}
        self._used: set[str] = set()
        self._remarks: dict[str, dict[str, None]] = defaultdict(dict)

    def names(self, text: str, cell: Cell) -> list[str]:
        def known(name: str) -> object:
            return self._alias_of(name, cell) is not None or self.candidates(name, cell)

        return names_in(text, known, self.directory)

    def pupils(self, text: str, cell: Cell) -> list[int]:
        """Those whom a cell names, each once."""
        found = (self.pupil(name, cell) for name in self.names(text, cell))
        return list(dict.fromkeys(pupil for pupil in found if pupil is not None))

    def candidates(self, name: str, cell: Cell) -> Positions:
        """Whom a name could mean. Nothing is remembered."""
        if (alias := self._alias_of(name, cell)) is not None:
            return self._aliases[alias]
        return self.directory.find(name, cell.column in cell.sheet.numeric)

    def meant(self, text: str, cell: Cell) -> set[int]:
        """Everyone whom a cell could mean. Nothing is remembered."""
        return {at for name in self.names(text, cell) for at in self.candidates(name, cell)}

    def is_settled(self, name: str, cell: Cell) -> bool:
        """Whether the user has said whom the name means."""
        return self._alias_of(name, cell) is not None

    def pupil(self, name: str, cell: Cell) -> int | None:
        """The one pupil whom a name means. None is reported, unless the user has asked for it."""
        found, directory = self.candidates(name, cell), self.directory
        if (alias := self._alias_of(name, cell)) is not None:
            self._used.add(alias)
        elif len(found) == 1 and directory.has_double(found[0]) and name != directory.ids[found[0]]:
            self.remark(_EXACT, f"{quoted(name)} as {directory.show(found[0])}")
        elif not found and self.options.accept_suggestions and directory.misspelt(name):
            found = directory.misspelt(name)
            self.remark(_ACCEPTED, f"{quoted(name)} as {directory.show(found[0])}")
        elif not found and self.options.skip_unknown:
            self.remark(_SKIPPED, quoted(name) if name else f"the empty cell of row {cell.row}")
        elif len(found) != 1:
            self.unsettled[name].append(cell)
        if len(found) == 1 and found[0] >= directory.placed:
            self.remark(_GONE, directory.show(found[0]))
            return None
        self._matched += len(found) == 1
        return found[0] if len(found) == 1 else None

    def remark(self, about: str, item: str) -> None:
        """Add an item to the note that begins with `about`."""
        self._remarks[about][item] = None

    def notes(self, aliases: bool = True) -> list[str]:
        """Notes on what was assumed and left out, and optionally on unused aliases."""
        notes = [
            f"{about}: {shortened(list(items), _SHOWN)}." for about, items in self._remarks.items()
        ]
        idle = [name for name in self.options.aliases if fold(name) not in self._used]
        if idle and aliases:
            notes.append(f"No cell needed the alias for {listed(idle)}.")
        return notes

    def questions(self) -> list[Question]:
        """One for each unknown name, and one for each row that has a name of several pupils.

        A page asks about every cell, since two rows with the same name may mean two children.
        """
        questions = []
        for name, cells in self.unsettled.items():
            if name and not self.candidates(name, cells[0]) and not shows_choices():
                questions.append(self._who(name, cells))
            else:
                questions += [self.question_about(name, cell) for cell in cells]
        return questions

    def question_about(self, name: str, cell: Cell) -> Question:
        namesakes = self.candidates(name, cell)
        return self._which(name, cell, namesakes) if namesakes else self._who(name, [cell])

    def raise_if_any(self, errors: Iterable[InputError] = ()) -> None:
        """Raise one error for the unsettled names and the other faults of the same files."""
        errors, questions = list(errors), self.questions()
        lines = [str(error) for error in errors]
        if other_ids := self._other_ids():
            questions = [other_ids]
            choices = (
                option(*change) for one in other_ids.choices for change in one.changes.items()
            )
            advice = "" if shows_choices() else f" If so, pass {' or '.join(choices)}."
            lines.append(other_ids.text + advice)
        elif questions:
            texts = [question.text for question in questions[:_SHOWN]]
            if len(questions) > _SHOWN:
                texts.append("Settle these to see the rest.")
            texts += self._advice(questions)
            title = f"{len(questions):,} names could not be matched to one pupil:"
            lines += [title, *texts] if len(questions) > 1 else [" ".join(texts)]
        if lines:
            whole = InputError("\n".join(lines))
            whole.questions = (
                *(asked for error in errors for asked in error.questions),
                *questions,
            )
            whole.cells = tuple(cell for error in errors for cell in error.cells)
            raise whole from None

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Call `raise_if_any` at the end of a block that reads one file, with the block's error."""
        try:
            yield
        except InputError as error:
            self.raise_if_any([error])
        self.raise_if_any()

    def _other_ids(self) -> Question | None:
        """Ask whether pupils are named by another of the roster's columns than their ids."""
        unknown = self._unknown()
        own = {cell.column for name in unknown for cell in self.unsettled[name]}
        headers = [
            header for header in self.directory.columns_holding(unknown) if header not in own
        ]
        # Do not ask if just one id is unknown and others were found. It is probably mistyped, and
        # occurs in another column by chance.
        if not headers or (len(unknown) == 1 and self._matched):
            return None
        cell = self.unsettled[unknown[0]][0]
        text = (
            f"{cell}: no pupil has the id {listed(unknown, 3)}, but the roster's column "
            f"{quoted(headers[0])} has such values. Does that column hold the ids?"
        )
        choices = role_choices("student_id", headers)
        return Question(text=text, place=cell.sheet.place, column=headers[0], choices=choices)

    def _unknown(self) -> list[str]:
        return [n for n, cells in self.unsettled.items() if not self.candidates(n, cells[0])]

    def _advice(self, questions: list[Question]) -> list[str]:
        """The ways out. None drops a rule, unless it says so and most names were found."""
        if shows_choices():
            return []
        *pupils, leave_out = max(questions, key=lambda question: len(question.choices) > 1).choices
        example = (
            pupils[0].changes["aliases"]
            if pupils
            else dict.fromkeys(leave_out.changes["aliases"], "ID")
        )
        ways = [f"Correct the cells, or say who is meant, as in {option('aliases', example)}."]
        unknown = self._unknown()
        if any(self.directory.misspelt(name) for name in unknown):
            ways.append(f"To accept single suggestions, pass {option('accept_suggestions', True)}.")
        lost = sum(len(self.unsettled[name]) for name in unknown)
        if 0 < lost <= self._matched and not all(map(self.directory.suggest, unknown[:_SHOWN])):
            ways.append(
                f"If they are not in this year group, {option('skip_unknown', True)} leaves them "
                f"out, and with them what is asked in {counted(lost, 'cell')}."
            )
        return [" ".join(ways)]

    def _alias_of(self, name: str, cell: Cell) -> str | None:
        keys = map(fold, (in_row(name, cell), name)) if self._aliases else ()
        return next((key for key in keys if key in self._aliases), None)

    def _aliased(self, name: str, pupil: object) -> Positions:
        text = "" if pupil is None else str(pupil).strip()
        found = self.directory.find(text, numeric=True)
        if len(found) != 1 and not is_nobody(text):
            fault = "could be several pupils" if found else "is not in the roster"
            raise InputError(
                f"The alias for {quoted(name)} is {quoted(text)}, which {fault}. Give a pupil's "
                "id, or none to leave the name out."
            )
        return found

    def _which(self, name: str, cell: Cell, namesakes: Positions) -> Question:
        shown = " or ".join(map(self.directory.show, namesakes[:6]))
        text = f"{cell}: {quoted(name)} could be {shown}. Which is meant?"
        return self.question(text, in_row(name, cell), [cell], namesakes)

    def _who(self, name: str, cells: list[Cell]) -> Question:
        if not name:
            text = f"{cells[0]}: the empty cell should name a pupil."
            return self.question(text, in_row(name, cells[0]), cells, ())
        near = self.directory.suggest(name)
        what = "the id" if re.search(r"\d", name) else "the name or id"
        text = f"{cells[0]}: {quoted(name)} is not {what} of any pupil."
        if re.fullmatch(ROUNDED, name):
            text = f"{cells[0]}: {quoted(name)} {IS_ROUNDED}"
        if near:
            text += f" Did you mean {' or '.join(map(self.directory.show, near))}?"
        if len(cells) > 1:
            text += f" It is in {counted(len(cells) - 1, 'more cell')}."
        return self.question(text, name, cells, near)

    def question(self, text: str, key: str, cells: list[Cell], pupils: Positions) -> Question:
        """A question whose answer is an alias for `key`."""
        answers = {self.directory.show(at): self.directory.ids[at] for at in pupils}
        choices = (
            Choice(label, {"aliases": {key: pupil}})
            for label, pupil in {**answers, "leave it out": "none"}.items()
        )
        rows = tuple(dict.fromkeys(cell.row for cell in cells if cell.sheet is cells[0].sheet))
        sheet, _, column = cells[0]
        shown = tuple(self._rows_of(sheet)[row] for row in rows[:5])
        return Question(
            text=text, place=sheet.place, column=column, rows=rows, cells=shown, choices=(*choices,)
        )

    def _rows_of(self, sheet: Sheet) -> dict[Row, dict[str, str]]:
        if sheet not in self._rows:
            self._rows[sheet] = sheet.cells.to_dict("index")
        return self._rows[sheet]


_EXACT = "Other pupils' names differ only in accents or order, so these were taken as written"
_ACCEPTED = "Misspelt names were read as suggested"
_SKIPPED = "These are not in the roster, so what was asked for or about them is left out"
_GONE = "These are not being placed, so what was asked for or about them is left out"


def in_row(name: str, cell: Cell) -> str:
    """The key of an alias that applies to one row only, such as "Ann (row 4)"."""
    return f"{name} (row {cell.row})".strip()
