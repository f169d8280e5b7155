"""Telling what a column holds, and reading it so: numbers, labels, yes and no, dates or tags."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache

import pandas as pd

from peersim.files.problems import Problems, counted, listed, option, quoted, shortened
from peersim.files.questions import Choice, Question
from peersim.files.sheet import Sheet
from peersim.files.spelling import fold, matching, plain, plain_header, tokens
from peersim.importing.columns.dates import ORDERS, looks_like_dates, read_dates
from peersim.importing.columns.numbers import Numbers, read_numbers
from peersim.importing.columns.tags import looks_like_tags, read_tags
from peersim.importing.columns.words import YES_NO, read_categories, translate
from peersim.importing.options import ReadingOptions
from peersim.importing.vocabulary import words

_SAMPLE = 200


@dataclass(frozen=True, eq=False)
class Column:
    """A column's values, its kind, and in a few words how it was read."""

    values: pd.Series
    kind: str
    meaning: str


@dataclass(frozen=True, eq=False)
class CellReader:
    """Reads the columns of one table. `schools` holds each row's school, if there are several."""

    sheet: Sheet
    options: ReadingOptions
    problems: Problems
    schools: pd.Series | None = None
    _last: list[Numbers] = field(default_factory=list)

    def cells(self, header: str) -> pd.Series:
        """A column's text, without the values that the user has declared missing."""
        cells, labelled = self.sheet.cells[header], self.sheet.labelled.get(header, {})
        if marks := self._declared_missing(header):
            # A value with a label may be declared missing by that label or by its code.
            texts = [text for text, value in labelled.items() if marks & set(map(fold, value))]
            cells = cells.mask(cells.map(fold).isin(marks) | cells.isin(texts), "")
        # A label that several codes share has the code added in the sheet, and is read without it.
        shared = {
            text: label for text, (code, label) in labelled.items() if text not in (code, label)
        }
        return cells.replace(shared) if shared else cells

    def has_codes(self, cells: pd.Series) -> bool:
        """Whether the cells are Stata's or SPSS's value labels, with other values behind them."""
        labelled = self.sheet.labelled.get(str(cells.name), {})
        labels = [value.label for text, value in labelled.items() if text != value.code]
        return bool(labels) and bool(cells.isin(labels).any())

    def codes(self, cells: pd.Series) -> pd.Series:
        """The cells, with each value label replaced by its code."""
        header = str(cells.name)
        codes = {text: value.code for text, value in self.sheet.labelled[header].items()}
        texts = self.sheet.cells[header].loc[cells.index]
        return cells.mask(texts.isin(codes) & (cells != ""), texts.map(codes))

    def _declared_missing(self, header: str) -> set[str]:
        marks = set()
        for mark in self.options.missing:
            name, named, value = mark.partition("=")
            meant = matching(name, self.sheet.headers) if named and name else []
            if header in meant or not meant:
                marks.add(fold(value if meant else mark))
        return marks

    def as_numbers(self, cells: pd.Series) -> Numbers:
        """The column parsed as numbers, without reporting faults. The result is cached."""
        if not self._last or self._last[0].cells is not cells:
            self._last[:] = [read_numbers(cells, self.sheet, self.options.decimal)]
        return self._last[0]

    def infer(self, cells: pd.Series) -> str:
        """The kind of a column. A few words among numbers count as typing errors."""
        if not any(translate(part, YES_NO)[1].any() for part in (cells.iloc[:_SAMPLE], cells)):
            return "yes-no"
        if looks_like_dates(cells.iloc[:_SAMPLE]):
            return "date"
        numbers = self.as_numbers(cells)
        if numbers.text.any() and looks_like_tags(cells) and _lists_not_decimals(cells, numbers):
            return "tags"
        amounts, text = numbers.values.dropna(), numbers.text & ~_is_absent(cells, numbers.text)
        if text.sum() > len(amounts) + numbers.unclear.sum() or (
            amounts.empty and numbers.text.any()
        ):
            return "label"
        # Under a header that names a group, whole numbers are labels. In a roster, so are recurring
        # decimals of at least 1, such as the classes 7.1 and 7.10. A value such as 0.25 under
        # "School" is a statistic about the school, and stays a number.
        dotted = self.schools is None and amounts.min() >= 1 and 3 * amounts.nunique() <= len(cells)
        named = _names_groups(str(cells.name), strictly=self.schools is not None)
        is_code = named and ((amounts % 1 == 0).all() or dotted)
        return "label" if is_code else "number"

    def read(self, cells: pd.Series, kind: str, levels: Sequence[str] = ()) -> Column:
        if kind == "label":
            labels = read_categories(cells, levels)
            return Column(labels, kind, counted(labels.nunique(), "label"))
        if kind == "tags":
            tags = read_tags(cells)
            return Column(tags, kind, f"tags, each a yes or no: {listed(tags_in(tags), 8)}")
        if kind == "yes-no":
            values = self.words(cells, YES_NO, "is not yes or no (1 or 0).")
            return Column(values, kind, "yes or no")
        if kind == "number":
            return Column(self.numbers(cells), kind, "numbers")
        dates = read_dates(cells, self.problems, kind if kind in ORDERS else None)
        order = f", {dates.order.replace('-', ' ')}" if dates.order else ""
        meaning = f"dates{order}, as ages in years above or below the median"
        return Column(dates.ages(self.schools), "date", meaning)

    def words(self, cells: pd.Series, meanings: Mapping[str, float], complaint: str) -> pd.Series:
        values, strange = translate(cells, meanings)
        if strange.any() and self.has_codes(cells):
            values, strange = translate(self.codes(cells), meanings)
        self.problems.add_cells(cells[strange], complaint)
        return values

    def numbers(self, cells: pd.Series, advice: str = "") -> pd.Series:
        """Read numbers. Words for "absent" become missing, with a note; other text raises a
        question.
        """
        numbers = self.as_numbers(cells)
        if numbers.text.any() and self.has_codes(cells):
            numbers = read_numbers(self.codes(cells), self.sheet)
        self._note_labelled(numbers)
        absent = _is_absent(cells, numbers.text)
        self.note_absent(cells[absent])
        negative = cells[numbers.values < 0]
        if (bracketed := negative[negative.str.endswith((")", "-"))]).size:
            self.problems.note(
                f"Column {quoted(cells.name)}: {listed(bracketed.unique(), 3)} counts as negative."
            )
        return replace(numbers, text=numbers.text & ~absent).checked(self.problems, advice)

    def _note_labelled(self, numbers: Numbers) -> None:
        """Name the labelled codes that count as amounts, since one may be "Refused"."""
        header = str(numbers.cells.name)
        if not (labelled := self.sheet.labelled.get(header)):
            return
        amounts = numbers.cells[numbers.values.notna()]
        read_as = dict(zip(self.sheet.cells[header].loc[amounts.index], amounts, strict=True))
        values = [
            one for text, one in labelled.items() if one.label and read_as.get(text) == one.code
        ]
        if values:
            pairs = shortened([f"{code} is {quoted(label)}" for code, label in values], 12)
            way_out = option("missing", [f"{header}=CODE"])
            self.problems.note(
                f"Column {quoted(header)}: codes with labels were read as numbers ({pairs}). "
                f"If one stands for a missing value, name it with {way_out}."
            )

    def note_absent(self, cells: pd.Series) -> None:
        if len(cells):
            self.problems.note(
                f"Column {quoted(cells.name)}: {listed(cells.unique(), 4)} counts as missing, for "
                f"{counted(len(cells), 'pupil')}."
            )

    def doubt_codes(self, header: str, values: pd.Series, fewest: int) -> None:
        """Ask whether a few recurring whole numbers under an unknown header are amounts."""
        known = values.dropna()
        recurring = fewest <= known.nunique() <= min(20, len(known) / 3)
        if recurring and (known % 1 == 0).all() and not _names_amounts(header):
            text = f"{known.min():g} to {known.max():g} were taken as amounts, not as labels."
            choices = (
                Choice("they name groups", {"read_as": {header: "label"}}),
                Choice("they are amounts", {"read_as": {header: "number"}}),
            )
            self.problems.doubt(Question(text=text, column=header, choices=choices))


def tags_in(values: pd.Series) -> list[str]:
    return sorted({tag for tags in values.unique() for tag in tags})


def is_absent(word: str) -> bool:
    return plain(word) in words("values", "absent")


def _is_absent(cells: pd.Series, among: pd.Series) -> pd.Series:
    if not among.any():
        return among
    return among & cells.isin([word for word in cells[among].unique()[:_SAMPLE] if is_absent(word)])


def _lists_not_decimals(cells: pd.Series, numbers: Numbers) -> bool:
    """Whether cells such as "1;3" are lists of tags, and not mistyped marks such as "2,5"."""
    return numbers.text.sum() > numbers.values.notna().sum() or (
        cells[numbers.text].str.contains("[;|]").any() and (numbers.values.dropna() % 1 == 0).all()
    )


def _names_amounts(header: str) -> bool:
    return bool(set(tokens(header)) & words("headers", "amount"))


def _names_groups(header: str, *, strictly: bool) -> bool:
    """Whether a header names groups, as "Reading group" does and "Class size" does not.

    Args:
        strictly: For a study, where "rooms", "income group" and "mother school" are amounts.
    """
    name = plain_header(header).strip("0123456789")
    if name.endswith("s") and name[:-1] in words("headers", "group") and strictly:
        return False
    only_groups, ends_in_group = _group_patterns()
    if only_groups.fullmatch(name):
        return "years" not in tokens(header) or "last" in tokens(header)
    parts = tokens(header)
    by_last_word = len(parts) == 2 and parts[1] in words("headers", "group")
    is_compound = len(parts) == 1 and ends_in_group.search(name)
    return bool(by_last_word or is_compound) and not (strictly or _names_amounts(header))


@cache
def _group_patterns() -> tuple[re.Pattern[str], re.Pattern[str]]:
    groups = "|".join(sorted(words("headers", "group")))
    others = "|".join(sorted(words("headers", "group_modifier")))
    # A compound such as "Lesegruppe" is recognised by ending in a word for a group. ASCII words of
    # up to four letters are not used for this, since they would match by chance.
    long = "|".join(word for word in groups.split("|") if len(word) > 4 or not word.isascii())
    return re.compile(f"({others}){{0,4}}({groups})({others}|{groups}){{0,4}}"), re.compile(
        f"({long})$"
    )
