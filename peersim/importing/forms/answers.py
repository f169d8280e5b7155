"""Who asked for whom in a friends file."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from peersim.files.problems import Problems, counted, listed, quoted, shortened
from peersim.files.sheet import Sheet
from peersim.importing.forms.columns import UNUSED, FormColumns, form_columns
from peersim.importing.forms.headers import TIES, WHO, tie_of
from peersim.importing.forms.latest import counted_rows
from peersim.importing.forms.respondents import respondents
from peersim.importing.names.finder import Cell, Finder

_NAMED = 30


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
    """Read a friends file. `finder` collects the names that are not found, for one report."""
    columns = form_columns(sheet, finder, problems)
    sheet = columns.sheet
    rows = sheet.cells.to_dict("index")
    pupils = respondents(rows, columns, finder, problems)
    named: dict[tuple[str, int, int], int] = {}
    for row in counted_rows(pupils, columns, finder, problems):
        for header, rule in _rules(rows[row], columns).items():
            others = finder.pupils(rows[row][header], Cell(sheet, row, header))
            if (pupil := pupils[row]) is not None:
                named |= {(rule, pupil, other): row for other in others}
    if columns.tie:
        cells = sheet.cells[columns.tie]
        strange = cells[cells.map(tie_of).isna()]
        problems.add_cells(strange, "is not a tie. Write friend or conflict.")
    problems.raise_if_any()
    every = [Answer(*answer, row) for answer, row in named.items()]
    answers = tuple(answer for answer in every if answer.pupil != answer.other)
    _describe(answers, columns, set(pupils.values()), finder, problems)
    if own := [answer.row for answer in every if answer.pupil == answer.other]:
        problems.note(
            f"{sheet.place}: left out {counted(len(own), 'nomination')} of pupils by themselves, "
            f"first in row {own[0]}."
        )
    return Form(answers, columns.uses)


def _rules(cells: dict[str, str], columns: FormColumns) -> dict[str, str]:
    """The rule for each column of one row."""
    tie = tie_of(cells[columns.tie]) if columns.tie else "wish"
    rules = {header: tie if rule == "wish" else rule for header, rule in columns.ties.items()}
    return {header: rule for header, rule in rules.items() if rule and rule != "unused"}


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
    if columns.counter:
        sentences.append(f"{quoted(columns.counter)} numbers the responses, not the pupils.")
    problems.note(" ".join(sentences))
    if silent := [at for at in range(directory.placed) if at not in answered]:
        who = shortened([*map(directory.show, silent)], _NAMED)
        problems.note(f"{place} has no answer from {counted(len(silent), 'pupil')}: {who}.")
