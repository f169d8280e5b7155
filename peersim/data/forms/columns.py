"""What each column of a friends file holds: the pupil who answers, friends, a time, or nothing."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from peersim.data import vocabulary
from peersim.data.columns.headers import NOMINATIONS
from peersim.data.forms.shapes import under_questions, with_whole_names
from peersim.data.forms.times import ORDERS, looks_like_times
from peersim.data.names.evidence import chosen_columns, evidence_of, remarks_in
from peersim.data.names.finder import Cell, Finder
from peersim.data.names.meaning import UNCLEAR, has_name_word, is_own, is_remark, meaning_of
from peersim.files.problems import Problems, listed, option, quoted
from peersim.files.questions import Choice, Question
from peersim.files.sheet import Sheet, Sought

TIES = ("wish", "avoid", "together", "apart")
# A pupil's answer is never a hard rule, unless the school says so.
AS_ANSWER = {"together": "wish", "apart": "avoid"}
WHO, UNUSED = "who answers", "not used"
_NUMBER, _TIME = "response number", "time"
_USES = ("pupil", *TIES, "time", *ORDERS, "unused")
_LABELS = {
    "wish": "whom they want",
    "avoid": "whom they do not want",
    "pupil": "who answers",
    "unused": "neither",
}
_OWN, _ID, _NAME, _ADDRESS, _LOOSE, _COUNTER = range(6)


@dataclass(frozen=True, kw_only=True)
class _Form(Sought):
    def recognised(self, row: Sequence[str]) -> int:
        headers = [cell for cell in row if re.search(r"[^\W\d]", cell)]
        tests = (_is_plainly_the_pupil, _time_rank, lambda header: _asks_for(header) in TIES)
        count = sum(any(map(test, headers)) for test in tests)
        return count if count > 1 else 0


FORM = _Form(kind="friends file", sheet_option="friends_sheet")


@dataclass(frozen=True, kw_only=True)
class FormColumns:
    """The headers of `sheet`, in which names that came in two columns are joined.

    Attributes:
        pupil: The columns that say who answers, the most trusted first.
        ties: The rule for each column that names other pupils.
        tie: The column that gives the rule row by row, if there is one.
        order: "day-first" or "month-first", if the user has said which.
    """

    sheet: Sheet
    pupil: tuple[str, ...]
    ties: dict[str, str]
    tie: str | None
    time: str | None
    order: str | None
    counter: str | None

    @property
    def uses(self) -> dict[str, str]:
        """What each column is read as, in words."""
        uses = dict.fromkeys(self.sheet.headers, UNUSED)
        named = {self.counter: _NUMBER, self.time: _TIME, self.tie: "the rule"}
        uses |= {header: use for header, use in named.items() if header}
        return uses | dict.fromkeys(self.pupil, WHO) | self.ties


def form_columns(sheet: Sheet, finder: Finder, problems: Problems) -> FormColumns:
    sheet = under_questions(sheet)
    chosen = chosen_columns("friend_columns", finder.options.friend_columns, sheet, _USES)
    sheet, halves = with_whole_names(sheet, finder.directory, chosen)
    for name, parts in halves.items():
        for half in chosen.keys() & parts:
            chosen[name] = chosen.pop(half)
    free = [header for header in sheet.headers if header not in chosen]
    timed = [header for header, use in chosen.items() if use in ("time", *ORDERS)]
    time = timed[0] if timed else _time_column(sheet, free)
    free = [header for header in free if header != time and not _time_rank(header)]
    ranks = {h: rank for h in free if (rank := _pupil_rank(halves.get(h, [h]))) is not None}
    counters = [header for header, rank in ranks.items() if rank == _COUNTER]
    given = [header for header, use in chosen.items() if use == "pupil"]
    if time or given or len(counters) < len(ranks):
        ranks = {header: rank for header, rank in ranks.items() if rank != _COUNTER}
    pupil, own = _pupil_columns(sheet, given, ranks, counters, finder)
    tie = next((h for h in free if _is("tie", h) and _holds_ties(sheet.cells[h])), None)
    ties = {header: use for header, use in chosen.items() if use in TIES}
    for header in (h for h in free if h not in (*pupil, *counters, tie)):
        meanings = {_asks_for(half, tie) for half in halves.get(header, [header])} - {None}
        meaning = UNCLEAR if len(meanings) > 1 else next(iter(meanings), None)
        if kind := _kind(sheet, header, meaning, own, finder, problems):
            ties[header] = kind
    if not problems:
        _require(sheet, [] if pupil else free, "pupil", "says who answers", problems)
    if not problems and not ties:
        others = [header for header in sheet.headers if header not in (*pupil, time, *counters)]
        _require(sheet, others or sheet.headers, "wish", "names friends", problems)
    if not problems and not pupil:
        _require(sheet, sheet.headers, "pupil", "says who answers", problems)
    problems.raise_if_any()
    return FormColumns(
        sheet=sheet,
        pupil=pupil,
        ties={header: ties[header] for header in sheet.headers if header in ties},
        tie=tie,
        time=time,
        order=next((use for use in chosen.values() if use in ORDERS), None),
        counter=next((header for header in counters if header not in pupil[:1]), None),
    )


def uses_by_header(sheet: Sheet) -> dict[str, str]:
    """What the columns seem to hold, as far as can be told without the pupils."""
    sheet = under_questions(sheet)
    time, uses = _time_column(sheet, sheet.headers), {}
    for header in sheet.headers:
        rank, meaning = _pupil_rank([header]), _asks_for(header)
        if rank not in (None, _LOOSE) and (sheet.cells[header] != "").any():
            uses[header] = _NUMBER if rank == _COUNTER else WHO
        elif meaning:
            uses[header] = AS_ANSWER.get(meaning, meaning)
    return uses | ({time: _TIME} if time else {})


def is_form(sheet: Sheet) -> bool:
    """Whether a table is a form's export, which a roster with a column of friends is not."""
    uses = {*uses_by_header(sheet).values()}
    headers = under_questions(sheet).headers
    sent = any(_is("sent", header) for header in headers) or any(
        looks_like_times(cells) for _, cells in sheet.cells.items()
    )
    own = any(_pupil_rank([header]) == _OWN for header in headers)
    return (sent or own) and not uses.isdisjoint((*TIES, UNCLEAR))


def tie_of(cell: str) -> str | None:
    """The rule in a cell such as "conflict" or "-1". An empty cell is a friendship."""
    if re.fullmatch(r"[-−+]?[0-9]*([.,][0-9]+)?", cell):
        zero = re.fullmatch(r"[-−+]?[0.,]+", cell)
        return "unused" if zero else "avoid" if cell.startswith(("-", "−")) else "wish"
    meaning = "wish" if vocabulary.plain(cell) == "positive" else meaning_of(cell)
    return AS_ANSWER.get(meaning, meaning) if meaning in TIES else None


def _holds_ties(cells: pd.Series) -> bool:
    return any(cell and tie_of(cell) for cell in cells.unique()[:50])


def _kind(
    sheet: Sheet,
    header: str,
    meaning: str | None,
    own: pd.Series,
    finder: Finder,
    problems: Problems,
) -> str | None:
    """The rule for a column. One that may name pupils for no known purpose is asked about."""
    seen = evidence_of(sheet, header, own, finder)
    if meaning in TIES and not seen.could_be_counts and (seen.near or not seen.codes):
        return AS_ANSWER.get(meaning, meaning)
    if (meaning and seen.near) or (seen.names_pupils and not is_remark(header)):
        text = (
            f"it seems to name pupils ({seen.examples}), but what it asks is not clear. What does "
            "it hold?"
        )
        choices = (_choice(label, header, use) for use, label in _LABELS.items())
        problems.ask(Question(text=text, column=header, choices=tuple(choices)))
    elif doubt := remarks_in(sheet, header, own, finder):
        problems.doubt(doubt)
    return None


def _require(sheet: Sheet, headers: list[str], use: str, what: str, problems: Problems) -> None:
    if headers:
        text = f"no column plainly {what}. The columns are {listed(sheet.headers)}."
        choices = (_choice(f"use {quoted(header)}", header, use) for header in headers)
        advice = f"Say which with {option('friend_columns', {'HEADER': use})}."
        problems.ask(Question(text=text, choices=tuple(choices)), advice)


def _choice(label: str, header: str, use: str) -> Choice:
    return Choice(label, {"friend_columns": {header: use}})


def _pupil_columns(
    sheet: Sheet, given: list[str], ranks: dict[str, int], counters: list[str], finder: Finder
) -> tuple[tuple[str, ...], pd.Series]:
    """The best column and those that agree with it, and the pupil that it gives for each row."""
    found = {header: _sure(sheet, header, finder) for header in (*given, *ranks, *counters)}
    most = max((found[header].nunique() for header in ranks), default=0)
    able = [h for h in ranks if 2 * found[h].nunique() >= most and (most or ranks[h] < _LOOSE)]
    able.sort(key=lambda header: (ranks[header], -len(found[header])))
    if not (given or able):
        return (), pd.Series()
    first = (given or able)[0]

    def agrees(header: str) -> bool:
        same = found[header].eq(found[first])[found[header].index.intersection(found[first].index)]
        # A counter that matches every name is an id after all.
        if header in counters:
            return len(same) > 2 and same.all()
        return not found[header].empty and 2 * same.sum() >= len(same)

    return tuple(
        dict.fromkeys(
            (*given, first, *filter(agrees, sorted(found, key=lambda h: ranks.get(h, _COUNTER))))
        )
    ), found[first]


def _sure(sheet: Sheet, header: str, finder: Finder) -> pd.Series:
    """The pupil of each row whose cell means just one."""
    found = {
        row: finder.candidates(text, Cell(sheet, row, header))
        for row, text in sheet.cells[header].items()
        if text
    }
    return pd.Series({row: at[0] for row, at in found.items() if len(at) == 1}, dtype="int64")


def _pupil_rank(headers: list[str]) -> int | None:
    """How plainly a header, or either half of a name, means the pupil who answers."""
    if any(is_own(header) and has_name_word(header) for header in headers):
        return _OWN if not any(_is_friend_id(header) for header in headers) else None
    if any(map(_asks_for, headers)):
        return None
    header = re.sub(r"[\s\d()]+$", "", headers[0]) if headers[0] != "#" else "id"
    if _is("counter", header):
        return _COUNTER
    if _is_header(header, "name", "first_name", "last_name"):
        return _NAME
    if NOMINATIONS.candidates("nominator_id", [header]):
        return _ID
    if _is("email", header):
        return _ADDRESS
    return _LOOSE if has_name_word(header) or is_own(header) else None


def _is_plainly_the_pupil(header: str) -> bool:
    return _pupil_rank([header]) not in (None, _LOOSE)


def _asks_for(header: str, tie: str | None = None) -> str | None:
    if _is_friend_id(header):
        return "wish"
    if _is("other", header):
        return "wish" if tie else UNCLEAR
    return meaning_of(header)


def _is_friend_id(header: str) -> bool:
    # A remark in brackets, which roles ignore, could reverse the meaning.
    return not re.search(r"[(\[（]", header) and bool(NOMINATIONS.candidates("friend_id", [header]))


def _time_column(sheet: Sheet, headers: list[str]) -> str | None:
    """Of a form's start, completion and last change, the last."""
    ranks = {h: _time_rank(h) or 2 * looks_like_times(sheet.cells[h]) for h in headers}
    filled = [h for h in headers if ranks[h] and (sheet.cells[h] != "").any()]
    return max(
        reversed(filled), key=lambda h: ((sheet.cells[h] != "").all(), ranks[h]), default=None
    )


def _time_rank(header: str) -> int:
    return 3 if _is("sent", header) else 1 if _is("started", header) else 0


def _is(table: str, header: str) -> bool:
    return vocabulary.plain_header(header) in vocabulary.words("forms", table)


def _is_header(header: str, *tables: str) -> bool:
    return any(vocabulary.plain_header(header) in vocabulary.words("headers", t) for t in tables)
