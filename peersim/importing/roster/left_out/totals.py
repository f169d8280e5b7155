"""Rows of totals, maximum marks and remarks."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pandas as pd

from peersim.files.finding import REMARK
from peersim.files.questions import Row
from peersim.files.spelling import plain, plain_header, tokens
from peersim.importing.columns.numbers import is_missing, read_numbers
from peersim.importing.roster.left_out.findings import FEW, MOST_SHARE, Finding, Rows
from peersim.importing.vocabulary import words

_TOTALS, _PERHAPS_TOTALS = "totals or maximum marks", "it may hold totals"
_NEITHER = "it has neither an id nor a sex"


@dataclass(frozen=True, eq=False)
class Totals:
    table: Rows

    def find(self) -> Iterator[Finding]:
        """Totals, remarks and the like, with one finding for each reason."""
        yield Finding(self._unlike_the_rest(), _NEITHER, False, stops=True)
        found: dict[tuple[str, bool], list[Row]] = {}
        for finding in self._each():
            found.setdefault((finding.reason, finding.sure), []).extend(finding.rows)
        yield from (Finding(pd.Index(rows), *verdict) for verdict, rows in found.items())
        rows = self.table.sheet.cells.index
        totals = pd.Series(rows.isin(found.get((_TOTALS, True), [])))
        between = totals.shift(1, fill_value=False) & totals.shift(-1, fill_value=True)
        yield Finding(rows[between.to_numpy()], "it stands among totals", False)

    @cached_property
    def _sexless(self) -> pd.Series:
        sexes = self.table.sheet.cells[self.table.layout.candidates("female", self.table.headers)]
        return sexes.apply(lambda sex: is_missing(sex) | _is_summary(sex)).all(axis=1)

    def _unlike_the_rest(self) -> pd.Index:
        """The few rows with neither an id nor a sex, if every other row has both."""
        ids, numbered = self.table.ids, self.table.ids.str.contains("[0-9]")
        is_label = ~numbered & (self.table.names == "") & (numbered.mean() > 1 / 2)
        lacking = (ids == "") | is_label
        stand_out = (lacking == self._sexless).all() and lacking.mean() <= MOST_SHARE
        return ids.index[lacking & stand_out]

    def _each(self) -> Iterator[Finding]:
        """Judge each row. One that gives a sex is never left out without asking."""
        cells, ids, names = self.table.sheet.cells, self.table.ids, self.table.names
        sexless = self._sexless
        yield Finding(cells.index[~sexless & _is_summary(names)], _PERHAPS_TOTALS, False)
        numbered = ids.str.contains("[0-9]")
        # A missing sex or id suggests that a row is no pupil only if at least half the rows have
        # one.
        gaps = pd.concat([sexless, ~numbered], axis=1)
        lacks = gaps.loc[:, (gaps.mean() <= 1 / 2).to_numpy()].sum(axis=1)
        usually_full, rare = (cells != "").sum(axis=1).median() > 1, sexless.sum() <= FEW
        for row, line in zip(cells.index[sexless], cells[sexless].to_numpy().tolist(), strict=True):
            filled = [cell for cell in line if cell]
            own = [cell for cell in (names[row], ids[row]) if cell]
            if found := self._judge(row, filled, own, lacks[row], numbered[row] and len(own) == 2):
                yield Finding(pd.Index([row]), *found)
            elif len(filled) == 1 and usually_full:
                yield Finding(pd.Index([row]), "its other cells are empty", False)
            elif lacks[row] and rare and not numbered[row] and self._sums_up(row, ""):
                yield Finding(pd.Index([row]), _PERHAPS_TOTALS, False)

    def _judge(
        self, row: Row, filled: list[str], own: list[str], lacks: int, numbered: bool
    ) -> tuple[str, bool] | None:
        """Why a row without a sex may be no pupil, and whether that is sure.

        Args:
            own: Its name and its id, if it has them.
            lacks: How many of a sex and an id it lacks, unlike the other rows.
            numbered: Whether it has a name and an id with digits, as a pupil would.
        """
        if not filled:
            return "it is empty", True
        label = (own or filled)[0]
        if any(_summary().fullmatch(bare(cell)) for cell in own or filled):
            # If the row has nothing but a name, "Max Marks" could be a pupil, so it is only
            # doubted.
            could_be_name = len(filled) == len(own) and not lacks and _starts_like_a_name(label)
            sure = self._sums_up(row, label) if numbered else not could_be_name
            return (_TOTALS, True) if sure else (_PERHAPS_TOTALS, False)
        if plain(label) in words("rows", "summary_or_name") and not numbered:
            if self._sums_up(row, label):
                return (_TOTALS, True) if lacks else (_PERHAPS_TOTALS, False)
            return (_PERHAPS_TOTALS, False) if lacks and len(filled) > 1 else None
        if _is_remark(filled):
            return "a heading or a remark", True
        if not own and (self.table.who.id_header or self.table.who.name_roles):
            return "", True
        if lacks == 2 and len(filled) > 1:
            return _NEITHER, False
        return None

    def _sums_up(self, row: Row, label: str) -> bool:
        """Whether one of a row's numbers is a figure about the others in its column."""
        word = plain(label)[:3]
        for values in self._amounts:
            own, others = values[row], values.drop(row).dropna()
            if np.isnan(own) or len(others) < 2:
                continue
            figures = [others.mean(), others.median(), others.sum(), others.std(), len(others)]
            if word in ("max", "mas", "min"):
                fits = own <= others.min() if word == "min" else own >= others.max()
            else:
                fits = own > others.max() or np.isclose(own, figures, rtol=0.02).any()
            if fits:
                return True
        return False

    @cached_property
    def _amounts(self) -> list[pd.Series]:
        headers = (header for header in self.table.headers if header != self.table.who.id_header)
        columns = (
            read_numbers(self.table.sheet.cells[h], self.table.sheet).values for h in headers
        )
        return [values for values in columns if values.nunique() > 2]


def bare(label: str) -> str:
    return re.sub("[0-9]+", "", plain_header(label) or plain(label))


def _is_summary(cells: pd.Series) -> pd.Series:
    return cells.isin([word for word in cells.unique() if _summary().fullmatch(bare(word))])


def _is_remark(filled: list[str]) -> bool:
    if any(re.search(r"\w", cell) for cell in filled[1:]):
        return False
    first = tokens(filled[0])
    starts = {"".join(first[:length]) for length in (1, 2)} & words("rows", "remark")
    return bool(re.match(REMARK, filled[0]) or (starts and re.search("[0-9]", filled[0])))


def _starts_like_a_name(label: str) -> bool:
    return len(tokens(label)) == 2 and tokens(label)[0] in words("rows", "summary_or_name")


def any_of(*tables: str) -> str:
    return "(?:" + "|".join(sorted(set().union(*(words("rows", t) for t in tables)))) + ")"


@cache
def _summary() -> re.Pattern[str]:
    """A pattern for labels such as "Total" or "Max points". "Max" alone could be a pupil."""
    sure, name, beside = (any_of(t) for t in ("summary", "summary_or_name", "summary_modifier"))
    either = f"(?:{sure}|{beside})"
    marks = "(?:points|pts|marks|score|punkte|punktzahl|punten|poang|possible)"
    return re.compile(
        f"{beside}{{0,3}}(?:{sure}{either}{{0,4}}|{name}{marks}{beside}?)|class{name}"
    )
