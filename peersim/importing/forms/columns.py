"""What each column of a friends file holds, from its header, its cells and the user's word."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from peersim.errors import InputError
from peersim.files.problems import Problems, listed, option, quoted
from peersim.files.questions import Choice, Question
from peersim.files.sheet import Sheet
from peersim.files.spelling import matching
from peersim.importing.columns.headers import RULES
from peersim.importing.forms.headers import (
    NUMBER,
    TIES,
    TIME,
    WHO,
    Claim,
    asks_for,
    claim_of,
    is_in,
    tie_of,
    time_column,
    time_rank,
)
from peersim.importing.forms.shapes import under_questions, with_whole_names
from peersim.importing.forms.times import ORDERS
from peersim.importing.names.evidence import chosen_columns, evidence_of, remarks_in
from peersim.importing.names.finder import Cell, Finder
from peersim.importing.vocabulary.meaning import UNCLEAR, is_remark

UNUSED = "not used"
_USES = ("pupil", *TIES, "time", *ORDERS, "unused")
_LABELS = {
    "wish": "whom they want",
    "avoid": "whom they do not want",
    "pupil": WHO,
    "unused": "none of these",
}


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
        named = {self.counter: NUMBER, self.time: TIME, self.tie: "the rule"}
        uses |= {header: use for header, use in named.items() if header}
        return uses | dict.fromkeys(self.pupil, WHO) | self.ties


def form_columns(sheet: Sheet, finder: Finder, problems: Problems) -> FormColumns:
    if RULES.candidates("other", sheet.headers) and matching("rule", sheet.headers):
        raise InputError(f"{sheet.place} is a rules file. Give it as {option('rules', 'FILE')}.")
    sheet = under_questions(sheet)
    chosen = chosen_columns("friend_columns", finder.options.friend_columns, sheet, _USES)
    sheet, parts, chosen = with_whole_names(sheet, finder.directory, chosen)
    free = [header for header in sheet.headers if header not in chosen]
    timed = (header for header, use in chosen.items() if use in ("time", *ORDERS))
    time = next(timed, None) or time_column(sheet, free)
    free = [header for header in free if header != time and not time_rank(header)]
    claims = {header: claim for header in free if (claim := claim_of(*parts[header])) is not None}
    counters = [header for header, claim in claims.items() if claim == Claim.COUNTER]
    given = [header for header, use in chosen.items() if use == "pupil"]
    # A column of times shows that the file is a form's export. There "ID" numbers the responses, so
    # it is no candidate for the column that says who answered.
    rivals = {h: claim for h, claim in claims.items() if not (time and h in counters)}
    pupil, own = _pupil_columns(sheet, given, rivals, finder)
    free = [header for header in free if header not in (*pupil, *counters)]
    tie = next((header for header in free if _holds_ties(header, sheet.cells[header])), None)
    ties = {header: use for header, use in chosen.items() if use in TIES}
    for header in (header for header in free if header != tie):
        meaning = "wish" if tie and is_in("other", header) else _asks_for(parts[header])
        if re.fullmatch(r"column \d+", header):
            # A column without a header is another box of the question on its left.
            meaning = ties.get(sheet.headers[sheet.headers.index(header) - 1])
        if rule := _rule(sheet, header, meaning, own, finder, problems):
            ties[header] = rule
    if not problems and not (pupil and ties):
        _ask_for("wish" if pupil else "pupil", sheet, (*pupil, *ties, time), problems)
    problems.raise_if_any()
    return FormColumns(
        sheet=sheet,
        pupil=pupil,
        ties={header: ties[header] for header in sheet.headers if header in ties},
        tie=tie,
        time=time,
        order=next((use for use in chosen.values() if use in ORDERS), None),
        counter=next((header for header in counters if header not in pupil), None),
    )


def _pupil_columns(
    sheet: Sheet, given: Sequence[str], claims: Mapping[str, Claim], finder: Finder
) -> tuple[tuple[str, ...], pd.Series]:
    """The best column and those that agree with it, and the pupil that it gives for each row."""
    found = {header: _sure(sheet, header, finder) for header in (*given, *claims)}
    ranked = sorted(claims, key=lambda header: (claims[header], -len(found[header])))
    named = [header for header in ranked if claims[header] != Claim.COUNTER] or ranked
    # A column can say who answered only if it identifies at least half as many pupils as the best
    # one. The name of the account, for example, may be a parent's, or empty.
    most = max((found[header].nunique() for header in named), default=0)
    able = [
        h for h in named if 2 * found[h].nunique() >= most and (most or claims[h] != Claim.LOOSE)
    ]
    if not (first := next(iter((*given, *able)), None)):
        return (), pd.Series()

    def agrees(header: str) -> bool:
        same = pd.Series.eq(*found[header].align(found[first], join="inner"))
        if claims[header] == Claim.COUNTER:
            return len(same) > 2 and same.all()
        return not found[header].empty and 2 * same.sum() >= len(same)

    return tuple(dict.fromkeys((*given, first, *filter(agrees, ranked)))), found[first]


def _sure(sheet: Sheet, header: str, finder: Finder) -> pd.Series:
    """The pupil of each row whose cell matches exactly one pupil."""
    cells = ((row, text) for row, text in sheet.cells[header].items() if text)
    found = {row: finder.candidates(text, Cell(sheet, row, header)) for row, text in cells}
    return pd.Series({row: at[0] for row, at in found.items() if len(at) == 1}, dtype="int64")


def _holds_ties(header: str, cells: pd.Series) -> bool:
    """Under any header, a few values such as "like" and "dislike", or 1 and -1, are ties."""
    values = [value for value in cells.unique()[:50] if value.strip("-–")]
    if is_in("tie", header):
        return any(map(tie_of, values))
    few = len(values) < 10 and all(len(value) < 20 for value in values) and (cells != "").all()
    return few and {"avoid"} <= set(map(tie_of, values)) <= {"wish", "avoid", "unused"}


def _asks_for(halves: Sequence[str]) -> str | None:
    meanings = set(map(asks_for, halves)) - {None}
    return UNCLEAR if len(meanings) > 1 else next(iter(meanings), None)


def _rule(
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
        return meaning
    if (meaning and seen.may_name_pupils(header)) or (seen.names_pupils and not is_remark(header)):
        text = (
            f"it seems to name pupils ({seen.examples}), but what it asks is not clear. What does "
            "it hold?"
        )
        choices = (_choice(label, header, use) for use, label in _LABELS.items())
        problems.ask(Question(text=text, column=header, choices=tuple(choices)))
    elif doubt := remarks_in(sheet, header, own, finder):
        problems.doubt(doubt)
    return None


def _ask_for(use: str, sheet: Sheet, taken: Sequence[str | None], problems: Problems) -> None:
    what = "says who answers" if use == "pupil" else "names friends"
    text = f"no column plainly {what}. The columns are {listed(sheet.headers)}."
    choices = (_choice(f"use {quoted(h)}", h, use) for h in sheet.headers if h not in taken)
    advice = f"Say which with {option('friend_columns', {'HEADER': use})}."
    problems.ask(Question(text=text, choices=tuple(choices)), advice)


def _choice(label: str, header: str, use: str) -> Choice:
    return Choice(label, {"friend_columns": {header: use}})
