"""What the headers of a friends file say by themselves, before any pupil is known."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

from peersim.files.sheet import Sheet, Sought
from peersim.files.spelling import plain_header
from peersim.importing import vocabulary
from peersim.importing.columns.headers import NOMINATIONS
from peersim.importing.forms.shapes import under_questions
from peersim.importing.forms.times import looks_like_times
from peersim.importing.vocabulary.meaning import UNCLEAR, has_name_word, is_own, meaning_of

TIES = ("wish", "avoid", "together", "apart")
WHO, NUMBER, TIME = "who answers", "response number", "time"
# A header that reads as a hard rule gives the soft one instead, since a pupil's answer is binding
# only if the school says so.
_AS_ANSWER: dict[str | None, str] = {"together": "wish", "apart": "avoid"}


class Claim(IntEnum):
    """How plainly a header means the pupil who answers, from "Your name" down to "ID"."""

    OWN, ID, NAME, ADDRESS, LOOSE, COUNTER = range(6)


@dataclass(frozen=True, kw_only=True)
class _Form(Sought):
    def recognised(self, row: Sequence[str]) -> int:
        """How many kinds of a form's headers a row has. One counts as 0: it may be an answer."""
        headers = [cell for cell in row if re.search(r"[^\W\d]", cell)]
        count = (
            any(claim_of(header) not in (None, Claim.LOOSE) for header in headers)
            + any(map(time_rank, headers))
            + any(asks_for(header) in TIES for header in headers)
        )
        return count if count > 1 else 0


FORM = _Form(kind="friends file", sheet_option="friends_sheet")


def is_form(sheet: Sheet) -> bool:
    """Whether a table is a form's export, which a roster with a column of friends is not."""
    sheet = under_questions(sheet)
    signs = (
        is_in("sent", header) or looks_like_times(cells) or claim_of(header) == Claim.OWN
        for header, cells in sheet.cells.items()
    )
    return any(signs) and any(map(asks_for, sheet.headers))


def uses_by_header(sheet: Sheet) -> dict[str, str]:
    sheet = under_questions(sheet)
    uses = {header: meaning for header in sheet.headers if (meaning := asks_for(header))}
    filled = [header for header in sheet.headers if (sheet.cells[header] != "").any()]
    claims = {header: claim for header in filled if (claim := claim_of(header)) is not None}
    uses |= {header: NUMBER for header, claim in claims.items() if claim == Claim.COUNTER}
    uses |= {header: WHO for header, claim in claims.items() if claim == min(claims.values())}
    time = time_column(sheet, sheet.headers)
    return uses | ({time: TIME} if time else {})


def claim_of(*halves: str) -> Claim | None:
    """The claim of a header, or of the two under which a name stands."""
    if any(is_own(header) and has_name_word(header) for header in halves):
        return Claim.OWN
    if any(map(asks_for, halves)):
        return None
    header = "id" if halves[0] == "#" else re.sub(r"\s*\(?\d+\)?$", "", halves[0])
    if is_in("counter", header):
        return Claim.COUNTER
    if any(is_in(table, header, "headers") for table in ("name", "first_name", "last_name")):
        return Claim.NAME
    if NOMINATIONS.candidates("nominator_id", [header]):
        return Claim.ID
    if is_in("email", header):
        return Claim.ADDRESS
    return Claim.LOOSE if has_name_word(header) or is_own(header) else None


def asks_for(header: str) -> str | None:
    """One of wish, avoid and unclear, or None if the header asks for no pupils."""
    # Matching a header to a role ignores remarks in brackets, but "Friend (to avoid)" is no wish.
    # So a header with brackets is left to the closer reading below.
    if NOMINATIONS.candidates("friend_id", [header]) and not re.search(r"[(\[（]", header):
        return "wish"
    if is_in("marking", header.partition(" - ")[0]):
        return None
    meaning = UNCLEAR if is_in("other", header) else meaning_of(header)
    return _AS_ANSWER.get(meaning, meaning)


def tie_of(cell: str) -> str | None:
    """The rule in a cell such as "conflict" or "-1". An empty cell is a friendship."""
    if re.fullmatch(r"[-−+]?[0-9]*([.,][0-9]+)?", cell):
        zero = re.fullmatch(r"[-−+]?[0.,]+", cell)
        return "unused" if zero else "avoid" if cell.startswith(("-", "−")) else "wish"
    meaning = "wish" if is_in("positive", cell) else asks_for(cell)
    return meaning if meaning in TIES else None


def time_column(sheet: Sheet, headers: Sequence[str]) -> str | None:
    """Of a form's start, completion and last change, the last that every response has."""
    ranks = {h: time_rank(h) or 2 * looks_like_times(sheet.cells[h]) for h in headers}
    filled = {header: sheet.cells[header] != "" for header in reversed(headers) if ranks[header]}
    merits = {h: (cells.all(), ranks[h]) for h, cells in filled.items() if cells.any()}
    return max(merits, key=lambda header: merits[header], default=None)


def time_rank(header: str) -> int:
    return 3 if is_in("sent", header) else 1 if is_in("started", header) else 0


def is_in(table: str, header: str, file: str = "forms") -> bool:
    return plain_header(header) in vocabulary.words(file, table)
