"""Who asked for whom in a friends file."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from peersim.data import vocabulary
from peersim.data.columns.headers import NOMINATIONS
from peersim.data.forms.columns import TIES, UNUSED, WHO, FormColumns, form_columns, tie_of
from peersim.data.forms.times import ORDERS, readings_of
from peersim.data.names.finder import Cell, Finder, in_row, shortened
from peersim.files.problems import Problems, counted, listed, quoted
from peersim.files.questions import Choice, Question
from peersim.files.sheet import Sheet

_NAMED = 8


class Answer(NamedTuple):
    rule: str
    pupil: int
    other: int
    row: int


@dataclass(frozen=True)
class Form:
    """What a friends file asks for, and what each of its columns was read as."""

    answers: tuple[Answer, ...]
    uses: dict[str, str]


def form_from(sheet: Sheet, finder: Finder, problems: Problems) -> Form:
    """Names that are not found are left with `finder`, to be reported together."""
    columns = form_columns(sheet, finder, problems)
    sheet = columns.sheet
    rows = sheet.cells.to_dict("index")
    pupils = _respondents(rows, columns, finder, problems)
    answers: dict[tuple[str, int, int], int] = {}
    themselves = []
    for row in _counted_rows(pupils, columns, finder, problems):
        for header, rule in _rules(rows[row], columns).items():
            for other in finder.pupils(rows[row][header], Cell(sheet, row, header)):
                if other == pupils[row]:
                    themselves.append(row)
                elif pupils[row] is not None:
                    answers.setdefault((rule, pupils[row], other), row)
    if columns.tie:
        cells = sheet.cells[columns.tie]
        problems.add_cells(
            cells[cells.map(tie_of).isna()], "is not a tie. Write friend or conflict."
        )
    problems.raise_if_any()
    found = tuple(Answer(*answer, row) for answer, row in answers.items())
    _describe(found, columns, set(pupils.values()), finder, problems)
    if themselves:
        problems.note(
            f"{sheet.place}: left out {counted(len(themselves), 'nomination')} of pupils by "
            f"themselves, first in row {themselves[0]}."
        )
    return Form(found, columns.uses)


def _rules(cells: dict[str, str], columns: FormColumns) -> dict[str, str]:
    """The rule for each column of one row."""
    tie = tie_of(cells[columns.tie]) if columns.tie else "wish"
    rules = {header: tie if rule == "wish" else rule for header, rule in columns.ties.items()}
    return {header: rule for header, rule in rules.items() if rule and rule != "unused"}


def _respondents(
    rows: dict[int, dict[str, str]], columns: FormColumns, finder: Finder, problems: Problems
) -> dict[int, int | None]:
    """The pupil of each row that concerns the roster. None is a name that is left with `finder`."""
    sheet, pupils, strangers = columns.sheet, {}, {}
    classes = [header for header in sheet.headers if _is_class(header)]
    for row, cells in rows.items():
        said = {Cell(sheet, row, h): cells[h] for h in columns.pupil if cells[h]}
        cell, name = next(iter(said.items()), (Cell(sheet, row, columns.pupil[0]), ""))
        pupil = _identified(said, [cells[header] for header in classes], finder, problems)
        if pupil is not None:
            pupils[row] = pupil
        elif _concerns_the_roster(name, cell, cells, columns, finder):
            if (pupil := finder.pupil(name, cell)) is not None or cell in finder.unsettled.get(
                name, ()
            )[-1:]:
                pupils[row] = pupil
        elif name:
            strangers[row] = name
    if strangers and not pupils:
        problems.add(
            f"none of {listed(dict.fromkeys(strangers.values()), 3)} is in the roster. Check that "
            "the two files are about the same pupils.",
            column=columns.pupil[0],
        )
    elif strangers:
        problems.note(
            f"{sheet.place}: left out {counted(len(strangers), 'row')} in which nobody is in the "
            f"roster, from {listed(dict.fromkeys(strangers.values()))}."
        )
    return pupils


def _identified(
    said: dict[Cell, str], classes: list[str], finder: Finder, problems: Problems
) -> int | None:
    """The pupil, where a row's other columns settle or contradict what its first says."""
    if not said:
        return None
    (cell, name), *rest = said.items()
    if finder.is_settled(name, cell):
        return None
    directory, found = finder.directory, finder.candidates(name, cell)
    first = found
    for other, text in rest:
        also = finder.candidates(text, other)
        if both := tuple(at for at in also if at in found or not found):
            found = both
        elif also:
            clash = f"{quoted(name)} and {quoted(text)} are different pupils"
            if re.search(r"\d", name + text) and "@" not in text:
                asked = finder.question(
                    f"in row {cell.row}, {clash}. Who answered?",
                    in_row(name, cell),
                    [cell],
                    found + also,
                )
                problems.ask(asked)
            else:
                problems.note(f"{cell}: {clash}. The answer is taken to be from the first.")
    for present in classes if len(found) > 1 else ():
        found = directory.in_class(found, present) or found
    if len(found) != 1 or found == first or found[0] >= directory.placed:
        return None
    about = f"{cell.sheet.place}: the other columns of their rows show who these are"
    finder.remark(about, f"{quoted(name)} is {directory.show(found[0])}")
    return found[0]


def _concerns_the_roster(
    name: str, cell: Cell, cells: dict[str, str], columns: FormColumns, finder: Finder
) -> bool:
    """A whole school may have answered one form, while the roster is of one year."""
    if finder.candidates(name, cell) or finder.is_settled(name, cell):
        return True
    named = (
        (n, at)
        for h in columns.ties
        for at in [cell._replace(column=h)]
        for n in finder.names(cells[h], at)
    )
    return any(not name or finder.candidates(*each) for each in named) or bool(
        name and finder.directory.suggest(name)
    )


def _is_class(header: str) -> bool:
    tables = ("class", "class_name", "previous_class")
    known = {"class"}.union(*(vocabulary.words("headers", table) for table in tables))
    return not known.isdisjoint((*vocabulary.tokens(header), vocabulary.plain(header)))


def _counted_rows(
    pupils: dict[int, int | None], columns: FormColumns, finder: Finder, problems: Problems
) -> list[int]:
    """Every row of a list of nominations, and each pupil's latest of a form."""
    by_pupil = defaultdict(list)
    for row, pupil in pupils.items():
        by_pupil[pupil].append(row)
    repeated = {p: rows for p, rows in by_pupil.items() if p is not None and len(rows) > 1}
    if not repeated:
        return list(pupils)
    many = counted(len(repeated), "pupil")
    if (finder.options.answers or _usual_answers(columns)) == "all":
        if not finder.options.answers and not _is_list(columns):
            problems.doubt(
                _other_way(f"there are several rows for {many}, and all count.", "latest")
            )
        return list(pupils)
    latest, how = _latest(repeated, columns, problems)
    who = [f"{finder.directory.show(pupil)} in row {row}" for pupil, row in latest.items()]
    text = (
        f"{many} answered more than once. The latest answer, by {how}, replaces the "
        f"earlier ones: {shortened(who, _NAMED)}."
    )
    problems.doubt(_other_way(text, "all"))
    return [row for row, pupil in pupils.items() if latest.get(pupil, row) == row]


def _other_way(text: str, answers: str) -> Question:
    label = "count every answer" if answers == "all" else "count only the latest"
    return Question(text=text, choices=(Choice(label, {"answers": answers}),))


def _is_list(columns: FormColumns) -> bool:
    """Whether the headers are those of a file with a row for each nomination."""
    header, *others = columns.ties
    plain = NOMINATIONS.candidates("friend_id", [header]) and not re.search(r"\d", header)
    by_id = "id" in vocabulary.tokens(header) or not (columns.time or columns.counter)
    return bool(columns.tie or (plain and by_id and not others))


def _usual_answers(columns: FormColumns) -> str:
    numbered = len(columns.ties) > 1 or any(re.search(r"\d", header) for header in columns.ties)
    return (
        "latest"
        if (columns.time or columns.counter or numbered) and not _is_list(columns)
        else "all"
    )


def _latest(
    repeated: dict[int, list[int]], columns: FormColumns, problems: Problems
) -> tuple[dict[int, int], str]:
    """Each pupil's latest row, and what shows it. Equal times fall to the counter, then the row."""
    cells, rows = columns.sheet.cells, [row for rows in repeated.values() for row in rows]
    numbers, how = {}, "its place in the file"
    if columns.counter and cells.loc[rows, columns.counter].str.fullmatch("[0-9]{1,18}").all():
        numbers, how = cells.loc[rows, columns.counter].map(int).to_dict(), quoted(columns.counter)

    def by(times: dict[int, float]) -> dict[int, int]:
        def moment(row: int) -> tuple[float, int, int]:
            return times.get(row, 0), numbers.get(row, 0), row

        return {pupil: max(rows, key=moment) for pupil, rows in repeated.items()}

    if not columns.time:
        return by({}), how
    times = cells[columns.time]
    readings = readings_of(times, columns.order)
    unread = times[rows][readings[0][rows].isna()]
    if len(unread):
        text = (
            f"{quoted(unread.iloc[0])} in row {unread.index[0]} is not a time, so it is not known "
            "which answer is the latest. Write it as 2026-06-03 14:00."
        )
        choice = Choice(
            "go by the order of the responses", {"friend_columns": {columns.time: "unused"}}
        )
        problems.ask(
            Question(text=text, column=columns.time, rows=tuple(unread.index), choices=(choice,))
        )
    first, *second = (by(reading.fillna(0).to_dict()) for reading in readings)
    if second and second[0] != first:
        choices = (Choice(order, {"friend_columns": {columns.time: order}}) for order in ORDERS)
        text = "which answer is the latest depends on whether the day or the month comes first."
        problems.ask(Question(text=text, column=columns.time, choices=tuple(choices)))
    return first, quoted(columns.time)


def _describe(
    answers: tuple[Answer, ...],
    columns: FormColumns,
    answered: set[int | None],
    finder: Finder,
    problems: Problems,
) -> None:
    place, directory = columns.sheet.place, finder.directory
    by_use = defaultdict(list)
    for header, use in columns.uses.items():
        by_use[use].append(header)
    counts = Counter(answer.rule for answer in answers)
    sentences = [
        f"{place}: the pupil who answers is in {listed(by_use.pop(WHO))}.",
        *(
            f"{counted(counts[rule], f'{rule} rule')} from {listed(headers, 40)}."
            for rule in TIES
            if (headers := by_use.get(rule)) and not columns.tie
        ),
        *(f"{counted(n, f'{rule} rule')}." for rule, n in counts.items() if columns.tie),
    ]
    if unused := by_use.get(UNUSED):
        sentences.append(f"Not used: {listed(unused, 40)}.")
    if columns.counter and columns.counter not in columns.pupil:
        sentences.append(f"{quoted(columns.counter)} numbers the responses, not the pupils.")
    problems.note(" ".join(sentences))
    if silent := [at for at in range(directory.placed) if at not in answered]:
        who = shortened([*map(directory.show, silent)], _NAMED)
        problems.note(f"{place} has no answer from {counted(len(silent), 'pupil')}: {who}.")
