"""Prior achievement, from the marks or levels of a file to the scale of the analysis."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from peersim.files.problems import listed, option
from peersim.files.questions import Choice, Question
from peersim.importing.columns.kinds import CellReader, Column, is_absent
from peersim.importing.columns.levels import Order, given_order, known_order, numbered
from peersim.importing.columns.numbers import is_missing
from peersim.importing.options import PriorScale

_FEW_LEVELS, _MOST_LEVELS = 8, 30
_CODES = (-999, -99, -9, -1, 99, 999, 9999)
_SCALES = {"score": "higher is better", "rank": "1 is best", "raw": "use them as they are"}
_MEANINGS = {
    "score": "marks, higher is better",
    "rank": "ranks, 1 is best",
    "raw": "numbers, used as they are",
}


@dataclass(frozen=True, eq=False)
class Prior:
    """The prior, and the columns that it was made from.

    Attributes:
        subjects: Each column on the prior's scale, by header.
        levels: Those that hold levels, as ordered categories.
    """

    values: pd.Series
    subjects: dict[str, Column]
    levels: dict[str, pd.Series]


def read_prior(headers: Sequence[str], reader: CellReader) -> Prior:
    """Read the prior. With several subjects, it is the rank of the mean of a pupil's known ones."""
    subjects, levels, scale = {}, {}, reader.options.prior_scale
    for header in headers:
        cells = reader.cells(header)
        subject = _read_subject(cells, reader)
        if isinstance(subject, Column):
            subjects[header] = subject
        else:
            levels[header] = subject
            places = subject.cat.codes.where(subject.notna()).astype(float)
            meaning = f"levels, lowest first: {listed(subject.cat.categories, _MOST_LEVELS)}"
            subjects[header] = Column(_quantiles(places, reader.schools), "levels", meaning)
    if reader.options.prior_levels and not levels:
        text = f"the values are not among the levels {listed(reader.options.prior_levels)}."
        reader.problems.add(text, column=headers[0])
    if scale in ("score", "rank") and len(levels) < len(headers):
        within = "the roster" if reader.schools is None else "each school"
        reader.problems.note(
            f"The prior was read as a {scale} and turned into quantiles within {within}."
        )
    mean = pd.concat([subject.values for subject in subjects.values()], axis=1).mean(axis=1)
    as_it_is = len(headers) == 1 or scale == "raw"
    return Prior(mean if as_it_is else _quantiles(mean, reader.schools), subjects, levels)


def _read_subject(cells: pd.Series, reader: CellReader) -> pd.Series | Column:
    """Ordered categories if the cells are levels, and otherwise numbers on the prior's scale."""
    options, numbers = reader.options, reader.as_numbers(cells)
    if not (numbers.text.any() or options.prior_levels):
        return _scaled(reader.numbers(cells), cells, reader)
    found = cells[~is_missing(cells)].unique().tolist()
    present = [word for word in found if not is_absent(word)]
    text = numbers.text & cells.isin(present)
    order = given_order(found, options.prior_levels)
    if not order and (not text.any() or reader.has_codes(cells)):
        return _scaled(reader.numbers(cells), cells, reader)
    if not order and (marks := numbered(present, low_is_best=options.prior_scale == "rank")):
        reader.note_absent(cells[cells.isin(found) & ~cells.isin(present)])
        sign = {"score": 1, "rank": -1}.get(str(options.prior_scale))
        if sign and len(set(marks.values())) <= _FEW_LEVELS and not numbers.values.notna().any():
            return _ordered(cells, {word: sign * mark for word, mark in marks.items()})
        return _scaled(cells.map(marks).astype(float), cells, reader, signed=True)
    # A known scale is first sought with the words for "absent" included, because "AB" is a level
    # (assez bien) among French marks, and means absent only among others.
    order = order or known_order(found) or known_order(present) or {}
    in_words = text.sum() > numbers.values.notna().sum() and 1 < len(present) <= _MOST_LEVELS
    in_words |= numbers.has_scale(text) and len(present) <= 2 * _FEW_LEVELS
    if not order and not in_words:
        return _scaled(reader.numbers(cells), cells, reader)
    _check_levels(cells, order, present, reader)
    reader.note_absent(cells[cells.isin(found) & ~cells.isin([*present, *order])])
    return _ordered(cells, order)


def _check_levels(cells: pd.Series, order: Order, present: list[str], reader: CellReader) -> None:
    header, problems = str(cells.name), reader.problems
    if reader.options.prior_scale == "raw":
        problems.add("holds levels, which have no raw scale. Give marks.", column=header)
    if unplaced := [word for word in present if word not in order]:
        levels = tuple(dict.fromkeys((*sorted(order, key=order.__getitem__), *sorted(unplaced))))
        text = f"the order of the levels {listed(levels, _MOST_LEVELS)} is not known."
        if reader.options.prior_levels:
            text = f"{listed(unplaced)} is not among the levels that were given."
        advice = f"List them all, lowest first, as in {option('prior_levels', ['LOW,MID,HIGH'])}."
        if any(level.isdecimal() for level in levels):
            advice += " Join two spellings of one level with an equals sign, as in Low=1."
        problems.ask(Question(text=text, column=header, order=levels), advice)


def _ordered(cells: pd.Series, order: Order) -> pd.Series:
    """Each level under its most frequent spelling."""
    spelling = {order[word]: word for word in cells.value_counts().index[::-1] if word in order}
    kind = pd.CategoricalDtype([spelling[place] for place in sorted(spelling)], ordered=True)
    return cells.map({word: spelling[place] for word, place in order.items()}).astype(kind)


def _scaled(
    values: pd.Series, cells: pd.Series, reader: CellReader, *, signed: bool = False
) -> Column:
    scale: PriorScale | None = reader.options.prior_scale
    _doubt_codes(values, str(cells.name), reader)
    if scale is None and not values.dropna().between(0, 1).all():
        _ask_scale(values, reader, str(cells.name))
    elif scale == "rank":
        reader.problems.add_cells(
            cells[values < (0.5 if signed else 1)],
            "is not a rank, where 1 is best. Leave it empty if unknown.",
        )
    elif scale != "score":
        return Column(values, "number", _MEANINGS.get(str(scale), "quantiles from 0 to 1"))
    quantiles = _quantiles(-values if scale == "rank" else values, reader.schools)
    return Column(quantiles, "number", _MEANINGS.get(str(scale), ""))


def _doubt_codes(values: pd.Series, header: str, reader: CellReader) -> None:
    """Some systems write 999 or -1 for a missing mark, which would make a pupil best or worst."""
    coded = values.isin(_CODES)
    low, high = values[~coded].min(), values[~coded].max()
    apart = coded & ((values > 3 * abs(high)) | ((values < 0) & (low >= 0)))
    for code in values[apart].unique():
        choice = Choice("it means unknown", {"missing": (f"{header}={code:g}",)})
        text = f"{code:g} was taken as a mark, though the others run from {low:g} to {high:g}."
        rows = tuple(values.index[values == code].tolist())
        reader.problems.doubt(Question(text=text, column=header, rows=rows, choices=(choice,)))


def _ask_scale(values: pd.Series, reader: CellReader, header: str) -> None:
    text = f"the values run from {values.min():g} to {values.max():g}, so they are not quantiles."
    choices = tuple(Choice(label, {"prior_scale": scale}) for scale, label in _SCALES.items())
    reader.problems.ask(Question(text=text, column=header, choices=choices))


def _quantiles(values: pd.Series, schools: pd.Series | None) -> pd.Series:
    """Mid-rank quantiles within each school: (rank − ½) / n."""
    groups = values.groupby(pd.Series(0, values.index) if schools is None else schools)
    return (groups.rank() - 0.5) / groups.transform("count")
