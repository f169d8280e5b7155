"""Rows of a roster that are not pupils: totals, test accounts, leavers and staff.

A row is left out only on plain evidence, and is then named. One that is in doubt stays.
"""

import datetime
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from peersim.data.columns.dates import looks_like_dates, read_dates
from peersim.data.columns.headers import Layout
from peersim.data.columns.numbers import is_missing, read_numbers
from peersim.data.columns.words import YES_NO, fold, translate
from peersim.data.options import RosterOptions
from peersim.data.tables.identity import Identity
from peersim.data.vocabulary import plain, plain_header, tokens, words
from peersim.errors import InputError
from peersim.files.problems import Problems, option, quoted
from peersim.files.questions import Choice, Question, Row
from peersim.files.sheet import REMARK, Sheet
from peersim.files.spelling import matching

# More than this share is no trickle of leavers: the word may well mean something else.
_MOST_SHARE, _FEW = 1 / 3, 4
_TOTALS, _PERHAPS_TOTALS = "totals or maximum marks", "it may hold totals"


@dataclass(frozen=True)
class LeftOut:
    """A row that was not taken for a pupil. `student_id` and `name` are "" if it has none."""

    row: Row
    student_id: str
    name: str
    reason: str


class _Finding(NamedTuple):
    """Rows that may not be pupils. `selector` is how `keep` and `leave_out` name them."""

    rows: pd.Index
    reason: str
    sure: bool
    selector: str | None = None
    column: str | None = None


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows of a roster, and the headers that may say who is a pupil."""

    sheet: Sheet
    who: Identity
    layout: Layout
    headers: Sequence[str]

    def sort_out(
        self, options: RosterOptions, problems: Problems
    ) -> tuple[list[LeftOut], set[str]]:
        """The rows to leave out, and the headers that were consulted about them."""
        if self.sheet.all_pupils:
            return [], set()
        asked = self._selected("leave_out", options.leave_out)
        reasons: dict[Row, str] = dict.fromkeys(asked, "as asked")
        if len(asked):
            problems.note(f"Left out as asked: {self._named(asked)}.")
        settled = {*asked, *self._selected("keep", options.keep)}
        findings = [*self._furniture(), *self._accounts(), *self._statuses()]
        for finding in sorted(findings, key=lambda finding: not finding.sure):
            rows = finding.rows[[row not in settled for row in finding.rows]]
            if len(rows):
                self._tell(finding._replace(rows=rows), problems)
                settled.update(rows)
                reasons |= dict.fromkeys(rows if finding.sure else (), finding.reason)
        ids, names = self.who.ids(self.sheet), self.who.names["name"]
        left_out = [
            LeftOut(row, ids[row], names[row], reasons[row]) for row in ids.index if row in reasons
        ]
        return left_out, {finding.column for finding in findings if finding.column}

    def _tell(self, finding: _Finding, problems: Problems) -> None:
        rows, many = finding.rows, len(finding.rows) > 1
        which = (finding.selector,) if finding.selector else tuple(f"row={row}" for row in rows)
        keep = Choice(f"keep {'them' if many else 'it'}", {"keep": which})
        leave = Choice(f"leave {'them' if many else 'it'} out", {"leave_out": which})
        where = {"rows": tuple(rows.tolist()), "column": finding.column}
        if not finding.sure:
            text = f"Kept, but perhaps not a pupil ({finding.reason}): {self._named(rows, 12)}."
            problems.doubt(Question(text=text, choices=(leave, keep), **where), located=False)
        elif len(rows) > max(_FEW, _MOST_SHARE * len(self.sheet.cells)) or not finding.reason:
            why = finding.reason or "there is no id or name"
            text = f"{self._named(rows, 5)} may not be {'pupils' if many else 'a pupil'}: {why}."
            problems.ask(Question(text=text, choices=(keep, leave), **where))
        else:
            text = f"Left out ({finding.reason}): {self._named(rows)}."
            problems.doubt(Question(text=text, choices=(keep,), **where), located=False)

    def _named(self, rows: pd.Index, most: int | None = None) -> str:
        ids, names = self.who.ids(self.sheet), self.who.names["name"]
        labels = (f"{ids[row]} {names[row]}".strip() or self._label(row) for row in rows[:most])
        text = ", ".join(f"row {r} {quoted(who)}" for r, who in zip(rows, labels, strict=False))
        return text + (f" and {len(rows) - most:,} more" if most and len(rows) > most else "")

    def _label(self, row: Row) -> str:
        return next((cell for cell in self.sheet.cells.loc[row] if cell), "")

    def _selected(self, name: str, selectors: Sequence[str]) -> pd.Index:
        cells = self.sheet.cells
        chosen = pd.Series(False, cells.index)
        for selector in selectors:
            found = self._matching(selector)
            if selector == "all" and name == "keep":
                found[:] = True
            elif not found.any():
                raise InputError(
                    f"{option(name, selector)} fits no row of {self.sheet.place}. Give an id, a "
                    "name, row=NUMBER or COLUMN=VALUE."
                )
            elif found.sum() > 1 and "=" not in selector and name == "leave_out":
                raise InputError(
                    f"{option(name, selector)} fits {self._named(cells.index[found], 5)}. "
                    f"Say which with {option(name, f'row={cells.index[found][0]}')}."
                )
            chosen |= found
        return cells.index[chosen]

    def _matching(self, selector: str) -> pd.Series:
        cells = self.sheet.cells
        column, _, value = (part.strip() for part in selector.partition("="))
        if column == "row" and value:
            return pd.Series(cells.index.astype("str") == value, cells.index)
        if "=" in selector and (found := matching(column, self.sheet.headers)):
            return cells[found[0]].map(fold) == fold(value)
        if (by_id := self.who.ids(self.sheet) == selector).any() and selector:
            return by_id
        sought = sorted(tokens(selector))
        return self.who.names["name"].map(lambda name: sorted(tokens(name)) == sought != [])

    def _furniture(self) -> Iterator[_Finding]:
        """Totals, remarks and the like. A row with a sex is at most doubted."""
        cells, ids, names = self.sheet.cells, self.who.ids(self.sheet), self.who.names["name"]
        sexes = self.layout.candidates("female", self.headers)
        sexless = cells[sexes].apply(lambda sex: is_missing(sex) | _is_summary(sex)).all(axis=1)
        yield _Finding(cells.index[~sexless & _is_summary(names)], _PERHAPS_TOTALS, False)
        numbered = ids.str.contains("[0-9]")
        # What a row lacks tells something only if nearly all other rows have it.
        lacks = sum(gap & (gap.mean() <= 1 / 2) for gap in (sexless, ~numbered))
        usually_full, rare = (cells != "").sum(axis=1).median() > 1, sexless.sum() <= _FEW
        for row, line in zip(cells.index[sexless], cells[sexless].to_numpy().tolist(), strict=True):
            filled = [cell for cell in line if cell]
            own = [cell for cell in (names[row], ids[row]) if cell]
            if found := self._judge(row, filled, own, lacks[row], numbered[row] and len(own) == 2):
                yield _Finding(pd.Index([row]), *found)
            elif len(filled) == 1 and usually_full:
                yield _Finding(pd.Index([row]), "its other cells are empty", False)
            elif lacks[row] and rare and not numbered[row] and self._sums_up(row, ""):
                yield _Finding(pd.Index([row]), _PERHAPS_TOTALS, False)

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
        if any(_summary().fullmatch(_bare(cell)) for cell in own or filled):
            # Among names alone, "Max Marks" could be a boy.
            could_be_name = len(filled) == len(own) and not lacks and _starts_like_a_name(label)
            sure = self._sums_up(row, label) if numbered else not could_be_name
            return (_TOTALS, True) if sure else (_PERHAPS_TOTALS, False)
        if plain(label) in words("rows", "summary_or_name") and not numbered:
            if self._sums_up(row, label):
                return (_TOTALS, True) if lacks else (_PERHAPS_TOTALS, False)
            return (_PERHAPS_TOTALS, False) if lacks and len(filled) > 1 else None
        if _is_remark(filled):
            return "a heading or a remark", True
        if not own and (self.who.id_header or self.who.name_roles):
            return "", True
        if lacks == 2 and len(filled) > 1:
            return "it has neither an id nor a sex", False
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
        headers = (header for header in self.headers if header != self.who.id_header)
        columns = (read_numbers(self.sheet.cells[h], self.sheet).values for h in headers)
        return [values for values in columns if values.nunique() > 2]

    def _accounts(self) -> Iterator[_Finding]:
        """Test accounts, and adults who are known by their titles."""
        names = self.who.names["name"]
        names = names.mask(names == "", self.who.ids(self.sheet))
        bare = names.map(_bare)
        test = bare.map(lambda name: bool(_test_account().fullmatch(name))).astype(bool)
        # "Test" alone, or "Testa", could be a family's name.
        yield _Finding(
            names.index[test & ~bare.isin(words("rows", "test"))], "a test account", True
        )
        yield _Finding(names.index[test], "it may be a test account", False)
        titled = names.map(lambda name: len(tokens(name)) > 1 and _has_title(name)).astype(bool)
        if titled.mean() < _MOST_SHARE:
            yield _Finding(names.index[titled], "the name has a title", False)

    def _statuses(self) -> Iterator[_Finding]:
        chosen = (
            self.layout.candidates("status", self.headers) if "status" in self.layout.chosen else ()
        )
        for header in self.headers:
            cells, name = self.sheet.cells[header], plain_header(header)
            if header in self.who.name_roles or header == self.who.id_header:
                continue
            if name in words("headers", "left") and looks_like_dates(cells):
                yield from _by_leaving_date(cells)
            elif name in words("headers", "left") | words("headers", "staff"):
                yield from _by_answer(cells, gone=1)
            elif name in words("headers", "enrolled"):
                yield from _by_answer(cells, gone=0)
            else:
                yield from _by_status(cells, header in chosen)


def _by_value(cells: pd.Series, word: str, sure: bool) -> _Finding:
    header = str(cells.name)
    reason = f"{quoted(header)} is {quoted(word)}"
    return _Finding(cells.index[cells == word], reason, sure, f"{header}={word}", header)


def _by_answer(cells: pd.Series, gone: int) -> Iterator[_Finding]:
    answers, strange = translate(cells, YES_NO | {"x": 1})
    yield _Finding(cells.index[:0], "", False, column=str(cells.name))
    for word in cells[answers == gone].unique():
        yield _by_value(cells, word, True)
    if strange.mean() < _MOST_SHARE:
        yield from (_by_value(cells, word, False) for word in cells[strange].unique())


def _by_status(cells: pd.Series, chosen: bool) -> Iterator[_Finding]:
    """Under another header, "inactive" could be said of a support plan, so it is only doubted."""
    counts = cells[~is_missing(cells)].value_counts()
    gone = [
        w
        for w in counts.index
        if plain_header(w) in words("rows", "leaver") | words("rows", "staff")
    ]
    here = [word for word in counts.index if plain_header(word) in words("rows", "current")]
    pupils = sum(counts[word] for word in here if plain(word) in words("headers", "pupil"))
    name = plain_header(str(cells.name))
    is_role = name in words("headers", "role") or pupils > len(cells) / 2
    if chosen or name in words("headers", "status") or (is_role and (gone or here)):
        if gone or here or chosen:
            yield _Finding(cells.index[:0], "", False, column=str(cells.name))
        yield from (_by_value(cells, word, True) for word in gone)
        rare = counts.index[counts < _MOST_SHARE * len(cells)]
        if gone or here or len(counts) <= _FEW:
            yield from (_by_value(cells, word, False) for word in rare if word not in here)
    elif gone and "right" not in map(plain, counts.index):
        is_status = counts[here].sum() > len(cells) / 2
        if is_status or counts[gone].sum() < min(_FEW + 1, _MOST_SHARE * len(cells)):
            leavers = [w for w in gone if is_status or plain_header(w) in words("rows", "leaver")]
            yield from (_by_value(cells, w, False)._replace(column=None) for w in leavers)


def _by_leaving_date(cells: pd.Series) -> Iterator[_Finding]:
    """Some systems give every pupil the year's last day, so then only an earlier day counts."""
    days = read_dates(cells, Problems("")).days
    usual = days.mode().max() if days.notna().mean() > _MOST_SHARE else np.inf
    early, past = days < usual, days <= datetime.date.today().toordinal()
    header = str(cells.name)
    yield _Finding(cells.index[early & past], f"{quoted(header)} has passed", True, column=header)
    yield _Finding(cells.index[early], f"{quoted(header)} is set", False, column=header)


def _bare(label: str) -> str:
    return re.sub("[0-9]+", "", plain_header(label) or plain(label))


def _is_summary(cells: pd.Series) -> pd.Series:
    return cells.isin([word for word in cells.unique() if _summary().fullmatch(_bare(word))])


def _is_remark(filled: list[str]) -> bool:
    if any(re.search(r"\w", cell) for cell in filled[1:]):
        return False
    first = tokens(filled[0])
    starts = {"".join(first[:length]) for length in (1, 2)} & words("rows", "remark")
    return bool(re.match(REMARK, filled[0]) or (starts and re.search("[0-9]", filled[0])))


def _starts_like_a_name(label: str) -> bool:
    return len(tokens(label)) == 2 and tokens(label)[0] in words("rows", "summary_or_name")


def _has_title(name: str) -> bool:
    return tokens(name)[0] in words("rows", "title")


def _any_of(*tables: str) -> str:
    return "(?:" + "|".join(sorted(set().union(*(words("rows", t) for t in tables)))) + ")"


@cache
def _summary() -> re.Pattern[str]:
    """A word for a total, or one such as "max" with a word that no name has beside it."""
    sure, name, beside = (_any_of(t) for t in ("summary", "summary_or_name", "summary_modifier"))
    either = f"(?:{sure}|{beside})"
    marks = "(?:points|pts|marks|score|punkte|punktzahl|punten|poang|possible)"
    return re.compile(
        f"{beside}{{0,3}}(?:{sure}{either}{{0,4}}|{name}{marks}{beside}?)|class{name}"
    )


@cache
def _test_account() -> re.Pattern[str]:
    either = _any_of("test", "account")
    return re.compile(f"{either}{{0,2}}{_any_of('test')}{either}{{0,2}}")
