"""Which rows count when a pupil has several: all in a list of nominations, the latest in a form."""

import re
from collections import defaultdict
from collections.abc import Mapping

from peersim.files.problems import Problems, counted, quoted, shortened
from peersim.files.questions import Choice, Question
from peersim.files.spelling import tokens
from peersim.importing.columns.headers import NOMINATIONS
from peersim.importing.forms.columns import FormColumns
from peersim.importing.forms.headers import Claim, claim_of, time_rank
from peersim.importing.forms.times import ORDERS, readings_of
from peersim.importing.names.finder import Finder

_NAMED = 5


def counted_rows(
    pupils: Mapping[int, int | None], columns: FormColumns, finder: Finder, problems: Problems
) -> list[int]:
    by_pupil = defaultdict(list)
    for row, pupil in pupils.items():
        by_pupil[pupil].append(row)
    repeated = {p: rows for p, rows in by_pupil.items() if p is not None and len(rows) > 1}
    many, asked = counted(len(repeated), "pupil"), finder.options.answers
    if not repeated or asked == "all" or (not asked and _is_list(columns)):
        return list(pupils)
    if not asked and not _is_form(columns):
        choice = Choice("count only the latest", {"answers": "latest"})
        text = f"there are several rows for {many}, and all count."
        problems.doubt(Question(text=text, choices=(choice,)))
        return list(pupils)
    latest, how = _latest(repeated, columns, problems)
    who = [f"{finder.directory.show(pupil)} in row {row}" for pupil, row in latest.items()]
    text = (
        f"{many} answered more than once. The latest answer, by {how}, replaces the earlier ones: "
        f"{shortened(who, _NAMED)}."
    )
    problems.doubt(Question(text=text, choices=(Choice("count every answer", {"answers": "all"}),)))
    return [row for row, pupil in pupils.items() if pupil not in latest or latest[pupil] == row]


def _is_list(columns: FormColumns) -> bool:
    """Whether the headers are those of a file with a row for each nomination."""
    header, *others = columns.ties
    one_friend = NOMINATIONS.candidates("friend_id", [header]) and not re.search(r"\d", header)
    by_id = "id" in tokens(header) or not _is_form(columns)
    return bool(columns.tie or (one_friend and by_id and not others))


def _is_form(columns: FormColumns) -> bool:
    numbered = len(columns.ties) > 1 or any(re.search(r"\d", header) for header in columns.ties)
    return bool(columns.time or numbered or claim_of(columns.pupil[0]) == Claim.OWN)


def _latest(
    repeated: Mapping[int, list[int]], columns: FormColumns, problems: Problems
) -> tuple[dict[int, int], str]:
    """Each pupil's latest row, and how it was told: by time, else response number, else row."""
    cells, rows = columns.sheet.cells, [row for rows in repeated.values() for row in rows]
    numbers, how = {}, "its place in the file"
    if columns.counter and cells.loc[rows, columns.counter].str.fullmatch("[0-9]{1,18}").all():
        numbers, how = cells.loc[rows, columns.counter].map(int).to_dict(), quoted(columns.counter)

    def by(times: Mapping[int, float]) -> dict[int, int]:
        moments = {row: (times.get(row, 0), numbers.get(row, 0), row) for row in rows}
        return {pupil: max(map(moments.__getitem__, own))[-1] for pupil, own in repeated.items()}

    if not (time := columns.time):
        return by({}), how
    readings = readings_of(cells[time], columns.order)
    first, *second = (by(reading.dropna().to_dict()) for reading in readings)
    if len(unread := cells.loc[rows, time][readings[0][rows].isna()]):
        text = (
            f"{quoted(unread.iloc[0])} in row {unread.index[0]} is not a time, so it is not known "
            "which answer is the latest. Write it as 2026-06-03 14:00."
        )
        unused = dict.fromkeys((time, *filter(time_rank, cells)), "unused")
        choice = Choice("go by the order of the responses", {"friend_columns": unused})
        problems.ask(Question(text=text, column=time, rows=(*unread.index,), choices=(choice,)))
    elif second and second[0] != first:
        choices = (Choice(order, {"friend_columns": {time: order}}) for order in ORDERS)
        text = "which answer is the latest depends on whether the day or the month comes first."
        problems.ask(Question(text=text, column=time, choices=tuple(choices)))
    return first, quoted(time)
