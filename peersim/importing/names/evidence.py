"""What a column's cells show about it, and what the user says of it, whatever its header says."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import pandas as pd

from peersim.errors import InputError
from peersim.files.problems import counted, listed, option
from peersim.files.questions import Question
from peersim.files.sheet import Sheet
from peersim.files.spelling import matching, name_words, plain
from peersim.importing.columns.words import YES_NO, translate
from peersim.importing.names.cells import is_nobody
from peersim.importing.names.directory import Directory
from peersim.importing.names.finder import Cell, Finder
from peersim.importing.vocabulary.meaning import (
    has_name_word,
    has_objection,
    has_rule_word,
    is_remark,
)

_SAMPLE = 200


@dataclass(frozen=True)
class Evidence:
    """Counts over the cells that hold something, or over a sample of them.

    Attributes:
        naming: Cells that name a pupil other than the row's own.
        near: The same, with misspelt names.
        first_names: Whether nearly all are a part of another pupil's name.
        numbers: Whether all are short numbers, which may match ids by chance.
        codes: Whether they are a few values that recur, as ratings and yes or no do.
    """

    filled: int
    naming: int
    near: int
    numbers: bool
    codes: bool
    examples: str
    first_names: bool = False

    @property
    def could_be_counts(self) -> bool:
        return self.numbers and self.codes

    def may_name_pupils(self, header: str) -> bool:
        """Whether the column may name pupils. Under a header about pupils, one name is enough."""
        return self.names_pupils if is_remark(header) else self.near > 0

    @property
    def names_pupils(self) -> bool:
        """Whether so many cells name pupils that the header does not matter."""
        return self.naming > 0.3 * self.filled and not self.numbers


def evidence_of(sheet: Sheet, header: str, own: pd.Series, finder: Finder) -> Evidence:
    """Count the cells of a column that name pupils. `own` is each row's pupil, where known."""
    cells, find = sheet.cells[header], finder.directory.find
    written = pd.Series([text for text in cells.unique() if text], dtype="str")
    # A column of only yes and no values is counted as ticks, unless each value is also a pupil's
    # id. So 1 alone may be a pupil, but in a column that also has 0 it means yes.
    if not translate(written, YES_NO)[1].any() and not all(map(find, written)):
        ticked = int((translate(cells, YES_NO)[0] == 1).sum())
        return Evidence(ticked, 0, 0, numbers=False, codes=ticked > 0, examples=listed(written, 2))
    values = [text for text in written if find(text) or not is_nobody(text)]
    cells = cells[cells.isin(values)]
    numbers = bool(cells.str.fullmatch(r"[0-9]{1,2}([.,][0-9]+)?").all())
    # Numbers up to 10 may be counts or ratings under a header such as "Friends". Under a numbered
    # header such as "Friend 2" they are not.
    small = cells.str.fullmatch("[0-9]|10").all() and not re.search(r"\w \d$", header)
    codes = len(cells) > 3 and 2 * len(values) <= len(cells) and bool(small or not numbers)
    sample = cells.iloc[:: len(cells) // _SAMPLE + 1]
    naming = near = parts = 0
    for row, text in sample.items():
        cell = Cell(sheet, row, header)
        names, itself = finder.names(text, cell), own.get(row)
        found = [finder.candidates(name, cell) for name in names]
        naming += any(pupils and itself not in pupils for pupils in found)
        # If the column repeats a few values (`codes`), as ratings do, a lower-case word is not
        # taken for a misspelt name: "many" is not Maya.
        unlikely = codes and text.islower()
        guesses = () if near or unlikely else map(finder.directory.suggest, names)
        near += any(found) or any(guesses)
        parts += bool(names) and all(finder.directory.is_part(name, itself) for name in names)
    first_names = parts > 0.8 * len(sample) and not (codes or has_name_word(header))
    return Evidence(len(sample), naming, near, numbers, codes, listed(values, 2), first_names)


def remarks_in(sheet: Sheet, header: str, own: pd.Series, finder: Finder) -> Question | None:
    """A doubt about free text that speaks of other pupils, as in "keep away from Ann Lee"."""
    cells, directory = sheet.cells[header], finder.directory
    rows = []
    for row, text in cells[cells.str.contains(r"\S\s+\S|[^\x00-\u2fff]{4}")].items():
        by_full_name, by_a_word = directory.mentioned(text)
        itself = own.get(row)
        if by_full_name - {itself} or (by_a_word and _asks_something(text, itself, directory)):
            rows.append(row)
    if not rows:
        return None
    shown = ", ".join(map(str, rows[:20])) + (", ..." if len(rows) > 20 else "")
    return Question(
        text=f"{counted(len(rows), 'row')} ({shown}) may speak of other pupils. Free text is not "
        "read, so state any rule in it as a rule.",
        column=header,
        rows=tuple(rows),
    )


def _asks_something(text: str, own: int | None, directory: Directory) -> bool:
    """Whether a remark has a word such as "apart", or objects to another pupil by name."""
    if has_rule_word(text):
        return True
    return has_objection(text) and any(directory.is_part(word, own) for word in name_words(text))


def chosen_columns(
    name: str, given: Mapping[str, str], sheet: Sheet, uses: Collection[str]
) -> dict[str, str]:
    """The option `name`, spelled with the sheet's own headers."""
    chosen: dict[str, str] = {}
    for header, use in given.items():
        if not (found := headers_meant(header, sheet)):
            raise InputError(
                f"{option(name, {header: use})}: that does not name one column of {sheet.place}. "
                f"Its columns are {listed(sheet.headers, 40)}."
            )
        if not (known := matching(use, uses)):
            raise InputError(f"{option(name, {header: use})}: choose from {', '.join(uses)}.")
        chosen |= dict.fromkeys(found, known[0])
    return chosen


def headers_meant(text: str, sheet: Sheet) -> list[str]:
    """One header, which may be cut short, or the two halves of a name as in "First + Last"."""
    begun = [
        header for header in sheet.headers if plain(text) and plain(header).startswith(plain(text))
    ]
    if found := matching(text, sheet.headers) or begun:
        return found if len(found) == 1 else []
    halves = [matching(half, sheet.headers) for half in text.split(" + ")]
    return [half[0] for half in halves] if all(len(half) == 1 for half in halves) else []
