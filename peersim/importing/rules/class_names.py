"""The classes that a cell of a rules file names."""

import re
from collections.abc import Sequence

import pandas as pd

from peersim.assign.rules.definition import Other
from peersim.files.problems import Problems, listed
from peersim.files.questions import Choice, Question, Row
from peersim.files.spelling import fold

_NUMBER = re.compile("[1-9][0-9]{0,3}")
_BETWEEN = re.compile(r"[;,/|、\n]| or ")


def read_classes(
    cells: pd.Series, class_names: Sequence[object] | None, problems: Problems
) -> dict[Row, Other]:
    """By row, the class counted from 0, or a tuple of several. Numbers in a cell count from 1."""
    names = [class_name(str(name)) for name in class_names or ()]
    found = {row: _classes(cell, names) for row, cell in cells.items()}
    advice = "Give its number, counted from 1, or give the classes names."
    if class_names:
        advice = f"The classes are {listed(class_names)}."
    unknown = [row for row, labels in found.items() if not labels]
    problems.add_cells(cells.loc[unknown], f"is not a class. {advice}")
    if not class_names:
        _offer_names(cells.loc[unknown], problems)
    return {row: x[0] if len(x) == 1 else tuple(x) for row, x in found.items() if x}


def _offer_names(cells: pd.Series, problems: Problems) -> None:
    parts = (part.strip() for cell in cells for part in _BETWEEN.split(cell))
    if names := sorted({class_name(part): part for part in parts if part}.values()):
        text = f"the rules name classes ({listed(names)}), but the classes have no names yet."
        choices = (Choice("give the classes these names", {"classes": names}),)
        rows = tuple(cells.index.tolist())
        problems.offer(Question(text=text, column=str(cells.name), rows=rows, choices=choices))


def _classes(cell: str, names: list[str]) -> list[int]:
    # The whole cell is tried before it is split: "7/1" may be one class's name, and "2,0" a number.
    for parts in ([cell], cell.split(";"), _BETWEEN.split(fold(cell))):
        labels = [_label(class_name(part), names) for part in parts if part.strip()]
        if -1 not in labels:
            return sorted(set(labels))
    return []


def _label(text: str, names: list[str]) -> int:
    if text in names:
        return names.index(text)
    # A number means the class at that position only if no class has a number for its name. Among
    # classes called 7 and 8, a 2 is more likely a slip than the second class.
    if any(map(_NUMBER.fullmatch, names)):
        return -1
    return int(text) - 1 if _NUMBER.fullmatch(text) else -1


def in_a_list(name: str) -> str:
    """A `class_name` without the signs that part several classes in an option."""
    return class_name(re.sub("[,;:，、：]", " ", name)) or name


def class_name(text: str) -> str:
    """One spelling for 2, 02, 2.0 and Class 2, and one for 7a and 7A."""
    name = re.sub(r"^class\b\s*(?=\S)|^class(?=\d)", "", fold(text))
    return re.sub(r"^0*([0-9]+)(?:[.,]0+)?$", r"\1", name)
