"""Each school's share of the rules, wishes and ties, with no trace of another school's pupils."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import pandas as pd

from peersim.assign.rules.kinds import KINDS
from peersim.files.problems import Problems, listed
from peersim.files.questions import Row
from peersim.files.sheet import Sheet
from peersim.importing.columns.numbers import is_missing
from peersim.importing.district.roster import SCHOOL, DistrictRoster, some_rows
from peersim.importing.forms.columns import form_columns
from peersim.importing.forms.headers import tie_of
from peersim.importing.names.directory import Positions
from peersim.importing.names.finder import Cell, Finder
from peersim.importing.names.options import NamingOptions
from peersim.importing.rules.columns import ANY_CLASSES, OF_PUPILS, rule_columns, rule_named
from peersim.importing.rules.reading import kind_named, rules_columns
from peersim.importing.study.previous_ties import tie_columns

Texts = dict[str, str]
"""A row's cells, by header."""


class Unused(NamedTuple):
    """A request that no school's lists can take into account.

    Attributes:
        school_id: Of the pupil who made it; empty if that is unknown.
        rule: Empty if unknown.
    """

    school_id: str
    file: str
    row: Row
    rule: str
    names: str
    reason: str


@dataclass(frozen=True, eq=False)
class RequestFile:
    """A table that names pupils.

    Attributes:
        pupil: The columns that say whose row it is. A roster needs none.
        others: The columns that name other pupils, each with its rule; "" if `rules` has it.
        rules: Each row's rule, in a file with one rule a row; "" if it is none.
        equals: Whether no pupil of a row comes before the others.
    """

    sheet: Sheet
    pupil: tuple[str, ...]
    others: dict[str, str]
    rules: dict[Row, str] = field(default_factory=dict)
    equals: bool = False

    def rule_at(self, row: Row, header: str) -> str:
        return self.rules.get(row) or self.others.get(header, "")

    def is_list(self, row: Row) -> bool:
        """Whether the row's rule holds among all the pupils in all its cells."""
        if not (rule := self.rules.get(row)):
            return False
        return rule not in KINDS or (self.equals and KINDS[rule].pairs is not None)

    def cells_naming(self, row: Row, texts: Texts) -> list[tuple[Cell, str]]:
        """Beside a rule about classes stands a class, whose number could pass for an id."""
        others = (h for h in self.others if self.is_list(row) or self.rule_at(row, h) in OF_PUPILS)
        return [(Cell(self.sheet, row, h), texts[h]) for h in (*self.pupil, *others) if texts[h]]


def request_file(
    kind: Literal["rules", "friends"],
    sheet: Sheet,
    district: DistrictRoster,
    options: NamingOptions,
) -> RequestFile:
    """Find the columns as the file's own reader will."""
    finder, problems = Finder(district.everyone, options), Problems(sheet.place)
    school = district.school_column(sheet)
    if kind == "friends":
        form = form_columns(sheet, finder, problems)
        ties = form.sheet.cells[form.tie].map(tie_of).dropna().to_dict() if form.tie else {}
        return RequestFile(form.sheet, form.pupil, form.ties, ties)
    without = replace(sheet, cells=sheet.cells.drop(columns=[school] if school else []))
    columns = rules_columns(without, problems)
    if not (columns.others or columns.rule):
        cells = sheet.cells[columns.pupil].to_dict()
        found = {r: finder.candidates(cells[r], Cell(sheet, r, columns.pupil)) for r in cells}
        own = pd.Series({row: pupils[0] for row, pupils in found.items() if pupils}, dtype="int64")
        return RequestFile(sheet, (columns.pupil,), _rule_columns(sheet, own, finder))
    words = (
        sheet.cells[columns.rule]
        if columns.rule
        else pd.Series(options.rule or "", sheet.cells.index)
    )
    rules = words.map({word: kind_named(word) or "" for word in words.unique()}).to_dict()
    return RequestFile(
        sheet, (columns.pupil,), dict.fromkeys(columns.others, ""), rules, columns.equals
    )


def requests_in_roster(district: DistrictRoster, options: NamingOptions) -> RequestFile:
    sheet = district.sheet
    own = pd.Series(range(len(sheet.cells)), sheet.cells.index)
    return RequestFile(sheet, (), _rule_columns(sheet, own, Finder(district.everyone, options)))


@dataclass
class Shares:
    """A file's rows by school.

    Attributes:
        unused: The rows that belong to no school.
        questions: By school, about the rows that may be its own or another's.
    """

    rows: dict[str, list[Row]] = field(default_factory=lambda: defaultdict(list))
    unused: list[Unused] = field(default_factory=list)
    questions: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))


def divide(file: RequestFile, district: DistrictRoster, options: NamingOptions) -> Shares:
    """A row goes to the school that it names, or else to the school of its pupil."""
    sheet, shares, finder = file.sheet, Shares(), Finder(district.everyone, options)
    header = district.school_column(sheet)
    stated = district.schools_named(sheet.cells[header]).to_dict() if header else {}
    for row, texts in sheet.cells.to_dict("index").items():
        if stated.get(row) in district.rows:
            shares.rows[stated[row]].append(row)
            continue
        sure, possible = _schools_of_row(file, row, texts, district, finder)
        for school in sure:
            shares.rows[school].append(row)
        for school in possible:
            shares.questions[school].append(
                f"{sheet.place}, row {row} fits pupils of {len(possible)} schools. Give the file a "
                f"column {SCHOOL}, and name the school there."
            )
        if not (sure or possible):
            names = "; ".join(filter(None, (texts[h] for h in (*file.pupil, *file.others))))
            rule = file.rule_at(row, next(iter(file.others), ""))
            shares.unused.append(Unused("", sheet.place, row, rule, names, "names no pupil"))
    return shares


def share_of(
    file: RequestFile,
    rows: list[Row],
    school: str,
    own: Finder,
    everyone: Finder,
    district: DistrictRoster,
) -> tuple[Sheet, list[Unused]]:
    """The school's rows without the names of other schools' pupils, and what was taken out."""
    sheet = file.sheet if len(rows) == len(file.sheet.cells) else some_rows(file.sheet, rows)
    column = district.school_column(sheet) if file.pupil else None
    cells, unused, void = sheet.cells.drop(columns=[column] if column else []), [], []
    for row, texts in cells[[*file.pupil, *file.others]].to_dict("index").items():
        left = dict(texts)
        for cell, text in file.cells_naming(row, texts):
            if all(own.candidates(name, cell) for name in own.names(text, cell)):
                continue
            names, rule = everyone.names(text, cell), file.rule_at(row, cell.column)
            for name in list(names):
                if homes := district.schools_of(_elsewhere(name, cell, own, everyone)) - {school}:
                    reason = f"names a pupil of {listed(sorted(homes), 3)}"
                    unused.append(Unused(school, sheet.place, row, rule, name, reason))
                    names.remove(name)
                    left[cell.column] = "; ".join(names)
        if left == texts:
            continue
        if file.is_list(row):
            left = dict.fromkeys(left, "") | {file.pupil[0]: "; ".join(filter(None, left.values()))}
        cells.loc[row, list(left)] = list(left.values())
        if _says_nothing(file, row, left, own):
            void.append(row)
    return replace(sheet, cells=cells.drop(index=void)), unused


def ties_by_school(sheet: Sheet, district: DistrictRoster) -> dict[str, Sheet]:
    """The ties that touch each school. Outsiders count as common friends, so they get numbers."""
    pupil, others = tie_columns(sheet, problems := Problems(sheet.place))
    problems.raise_if_any()
    headers = [pupil, *others]
    rows: dict[str, dict[Row, None]] = defaultdict(dict)
    texts = sheet.cells[headers].stack()
    texts = texts[~is_missing(texts) | texts.isin(district.ids)]
    homes = {
        text: district.schools_of(district.everyone.find(text, True)) for text in texts.unique()
    }
    for (row, _), text in texts.items():
        for school in homes[text]:
            rows[school][row] = None
    shares = {}
    for school, own in rows.items():
        share = some_rows(sheet, own)
        named = dict.fromkeys(share.cells[headers].to_numpy().flat)
        outside = [text for text in named if homes.get(text) and school not in homes[text]]
        numbers = {text: f"outsider {number}" for number, text in enumerate(outside, 1)}
        renamed = {
            h: share.cells[h].map(numbers).fillna(share.cells[h]).astype("str") for h in headers
        }
        shares[school] = replace(share, cells=share.cells.assign(**renamed))
    return shares


def _rule_columns(sheet: Sheet, own: pd.Series, finder: Finder) -> dict[str, str]:
    headers = [header for header in sheet.headers if rule_named(header)]
    return rule_columns(sheet, headers, own, finder, ANY_CLASSES, Problems(""))


def _elsewhere(name: str, cell: Cell, own: Finder, everyone: Finder) -> Positions:
    """Whom in the district a name means, if it can mean nobody in the school.

    A name that is close to one in the school may be a slip, so the school's reader asks about it.
    """
    if own.candidates(name, cell) or own.is_settled(name, cell):
        return ()
    found, directory = everyone.candidates(name, cell), everyone.directory
    is_id = any(directory.ids[at] == name != directory.names[at] for at in found)
    certain = not found or is_id or everyone.is_settled(name, cell)
    return found if certain or not own.directory.suggest(name) else ()


def _schools_of_row(
    file: RequestFile, row: Row, texts: Texts, district: DistrictRoster, finder: Finder
) -> tuple[set[str], set[str]]:
    """The schools whose row it is; or, if namesakes leave that open, those whose it may be.

    If the row's own pupil is unknown, it goes to the school of the others, which is then asked.
    """

    def homes(cells: list[tuple[Cell, str]]) -> list[set[str]]:
        found = (
            finder.candidates(n, cell) for cell, text in cells for n in finder.names(text, cell)
        )
        return [district.schools_of(pupils) for pupils in found if pupils]

    cells = file.cells_naming(row, texts)
    each = homes([one for one in cells if one[0].column in file.pupil or file.is_list(row)])
    if each and len(file.pupil) > 1:
        # These columns, such as a name and an email address, describe one pupil, so only the
        # schools that fit them all are kept. If there is none, the first column decides.
        each = [set.intersection(*each) or each[0]]
    each = each or homes(cells)
    schools = set[str]().union(*each)
    return (schools, set()) if all(len(own) == 1 for own in each) else (set(), schools)


def _says_nothing(file: RequestFile, row: Row, texts: Texts, own: Finder) -> bool:
    """Whether a row has lost its pupil or, if it is one rule, all but one of its pupils."""
    if file.pupil and not any(texts[header] for header in file.pupil):
        return True
    if not (file.is_list(row) or file.rules.get(row) in OF_PUPILS):
        return False
    return sum(len(own.names(text, cell)) for cell, text in file.cells_naming(row, texts)) < 2
