"""Numbers as people type them: decimal commas, percentages, thousands and marks for "missing"."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from peersim.files.grid import cell_text
from peersim.files.problems import Problems, option, quoted
from peersim.files.questions import Choice, Question
from peersim.files.sheet import Sheet
from peersim.importing.options import DecimalMark

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "n.a", "#n/a", "#na", "<na>", "nan", "null", "#null!", "\\n"}
    | {".", "..", "-", "--", "–", "—", "?"}
)

_PLAIN = r"-?[0-9]{1,30}([.,][0-9]+)?([eE][+-]?[0-9]{1,2}|%)?"
_EITHER = r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}"
_GRAMMAR = {
    mark: re.compile(
        rf"[+-]?(([1-9][0-9]{{0,2}}([{group} '’][0-9]{{3}})+|[0-9]+)([{sign}][0-9]*)?"
        rf"|[{sign}][0-9]+)([eE][+-]?[0-9]{{1,3}})?"
    )
    for mark, sign, group in (("point", ".", ","), ("comma", ",", "."))
}
_EVIDENCE = {
    mark: rf"[(+-]?(0?[{sign}][0-9]+|[0-9{group}]+[{sign}]([0-9]{{1,2}}|[0-9]{{4,}})) ?%?[)-]?"
    for mark, sign, group in (("point", ".", ","), ("comma", ",", "."))
}


@dataclass(frozen=True, eq=False)
class Numbers:
    """A column read as numbers. `values` is NaN where a cell is missing, `text` or `unclear`."""

    cells: pd.Series
    values: pd.Series
    text: pd.Series
    unclear: pd.Series

    def has_scale(self, among: pd.Series) -> bool:
        """Whether several words recur in these cells, as levels do and stray remarks do not."""
        return bool((self.cells[among].value_counts() > 1).sum() > 1 and among.mean() > 1 / 10)

    def checked(self, problems: Problems, advice: str = "") -> pd.Series:
        """The values, after reporting the cells that have none."""
        words = self.cells[self.text]
        # Text with a digit, or words that recur like the levels of a scale, carry information. So
        # the message does not suggest treating them as missing.
        meaningful = words.str.contains("[0-9]") | self.has_scale(self.text)
        problems.add_cells(words[meaningful], f"is not a number. Write it as one.{advice}")
        problems.add_cells(
            words[~meaningful],
            "is not a number. Leave the cell empty if it is unknown, or name such words with "
            f"{option('missing', ['WORD'])}.{advice}",
        )
        header = str(self.cells.name)
        for word in words[~meaningful].unique()[:3]:
            unknown = Choice("it means unknown", {"missing": (f"{header}={word}",)})
            rows = tuple(self.cells.index[self.cells == word].tolist())
            text = f"{quoted(word)} is not a number."
            problems.offer(Question(text=text, column=header, rows=rows, choices=(unknown,)))
        for word in self.cells[self.unclear].iloc[:1]:
            marks = [Choice(f"the decimal mark is a {m}", {"decimal": m}) for m in _GRAMMAR]
            text = f"{quoted(word)} could hold decimals or thousands."
            problems.offer(Question(text=text, column=header, choices=tuple(marks)))
        problems.add_cells(
            self.cells[self.unclear].iloc[:1],
            "could hold decimals or thousands. Name the decimal mark with "
            f"{option('decimal', 'comma')} or {option('decimal', 'point')}.",
        )
        percent = self.cells.str.endswith(("%", "％"))
        if percent.any():
            bare = self.cells[~percent & (self.values.abs() > 1)]
            problems.add_cells(bare, "has no % sign, but others in its column do. Add the sign.")
        return self.values


def is_missing(cells: pd.Series) -> pd.Series:
    return cells.str.lower().isin(MISSING)


def read_numbers(cells: pd.Series, sheet: Sheet, decimal: DecimalMark | None = None) -> Numbers:
    """Read a column of `sheet`. What "1,234" means is told by its column, or by the whole table."""
    codes, distinct = pd.factorize(cells)
    words = _with_leading_minus(pd.Series(distinct))
    either = words.str.fullmatch(_EITHER + " ?%?")
    plain = (words.str.fullmatch(_PLAIN) & ~either).to_numpy()
    values = np.full(len(words), np.nan)
    values[plain] = pa.array(words[plain].str.replace(",", ".").str.replace("%", "e-2")).cast("f8")
    unclear = np.zeros(len(words), dtype=bool)
    if either.any():
        # Where the file stores numbers, peersim itself wrote them as text with a decimal point, so
        # "1.234" is not ambiguous.
        sure = either & words.str.contains(".", regex=False) & (cells.name in sheet.numeric)
        doubtful = either & ~sure
        values[sure] = [_number(word, "point") for word in words[sure]]
        if doubtful.any() and (mark := decimal or _decimal_mark(cells, words[doubtful], sheet)):
            values[doubtful] = [_number(word, mark) for word in words[doubtful]]
        else:
            unclear = doubtful.to_numpy()
    present = ~is_missing(words).to_numpy()
    rest = ~plain & ~either.to_numpy() & present
    values[rest] = [_number(word, None) for word in words[rest].tolist()]
    text = np.isnan(values) & present & ~unclear
    return Numbers(
        cells, *(pd.Series(part[codes], cells.index) for part in (values, text, unclear))
    )


def unmistakable(cells: pd.Series, sheet: Sheet, decimal: DecimalMark | None) -> pd.Series:
    """A new spelling for each cell that would change a number if it were copied to another file.

    These are "1.125" or "1,125" where it means 1125, and "2,5" among stored numbers, where its
    comma would make a stored 1.125 look like 1125.
    """
    either = cells.str.fullmatch(rf"\(?{_EITHER}[)-]?")
    if not either.any():
        return cells.iloc[:0]
    values = read_numbers(cells, sheet, decimal).values
    typed_in = cells.str.contains(",") & values.notna() & (cells.name in sheet.numeric)
    return values[either & (values.abs() >= 1000) | typed_in].map(cell_text).astype("str")


def _with_leading_minus(words: pd.Series) -> pd.Series:
    """Accounts write −1.7 as (1.7) or 1.7-. A whole number such as 2- is a school's mark."""
    if not words.str.endswith((")", "-")).any():
        return words
    words = words.str.replace(r"^\(\s*([0-9.,][0-9.,]* ?%?)\s*\)$", r"-\1", regex=True)
    if words.str.fullmatch(r"[0-9.,]*[.,][0-9]+-").any():
        words = words.str.replace(r"^([0-9][0-9.,]*)-$", r"-\1", regex=True)
    return words


def _decimal_mark(cells: pd.Series, doubtful: pd.Series, sheet: Sheet) -> str | None:
    """The mark that the column shows, or else the table; None if they show both or neither."""
    commas = doubtful.str.contains(",").any()
    marks = _marks_in(cells) - ({"point"} if cells.name in sheet.numeric else set())
    if not marks and (commas or sheet.separator != ","):
        typed = (sheet.cells[header] for header in sheet.headers if header not in sheet.numeric)
        marks = set().union(*map(_marks_in, typed))
    if not marks and not commas and sheet.separator != ";":
        return "point"
    return marks.pop() if len(marks) == 1 else None


def _marks_in(cells: pd.Series) -> set[str]:
    return {mark for mark, pattern in _EVIDENCE.items() if cells.str.fullmatch(pattern).any()}


def _number(word: str, mark: str | None) -> float:
    word = unicodedata.normalize("NFKC", word).replace("−", "-")
    digits = word.removesuffix("%").rstrip()
    for name in (mark,) if mark else _GRAMMAR:
        if _GRAMMAR[name].fullmatch(digits):
            bare = re.sub("[, '’]" if name == "point" else "[. '’]", "", digits).replace(",", ".")
            mantissa, _, exponent = bare.lower().partition("e")
            # A percentage lowers the exponent by 2, so that 66% gives exactly the same float as
            # 0.66. Dividing by 100 could differ in the last bit.
            value = float(f"{mantissa}e{int(exponent or 0) - 2 * word.endswith('%')}")
            return value if np.isfinite(value) else np.nan
    return np.nan
