"""The classes that a year group is to fill, and one way of filling them."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from peersim.arrays import IntArray
from peersim.assign.inputs import as_sizes
from peersim.errors import InputError
from peersim.files.problems import counted, quoted
from peersim.files.spelling import tokens
from peersim.importing.rules.class_names import class_name

Classes = int | Sequence[int] | Sequence[str] | Mapping[str, int]
"""A number of classes, their sizes, their names, or the size for each name."""

Names = tuple[int | str, ...]
Sizes = int | tuple[int, ...]


@dataclass(frozen=True)
class Plan:
    """What the classes are called and how large they are to be. Without names there is none yet.

    Attributes:
        names: The numbers from 1, unless the school has named its classes.
        sizes: The size of each class, or the number of classes if they are to be equal.
        demanded: Whether other sizes break a rule. Gains are measured against `sizes` either way.
    """

    names: Names = ()
    sizes: Sizes = 0
    demanded: bool = True

    @property
    def count(self) -> int:
        return len(self.names)

    @property
    def own_names(self) -> Names | None:
        """The names by which rules know the classes, unless they are merely counted."""
        return None if self.names == numbers(self.count) else self.names


@dataclass(frozen=True, eq=False)
class Placement:
    """One split of a year group.

    Attributes:
        labels: Each pupil's position in `names`.
        equity: The weight at which it was made, or is to be judged.
        new: Whether peersim has just made it, so that a class column in the roster is an old one.
        edited: Whether pupils have been moved since.
        edits: If it was read from a workbook, how the changes there were understood.
    """

    labels: IntArray
    names: Names
    equity: float
    new: bool = False
    edited: bool = False
    edits: tuple[str, ...] = ()

    @property
    def as_searched(self) -> bool:
        return self.new and not self.edited

    @property
    def sizes(self) -> list[int]:
        return np.bincount(self.labels, minlength=len(self.names)).tolist()

    @property
    def column(self) -> list[int | str]:
        return [self.names[label] for label in self.labels.tolist()]

    def moved(self, labels: Sequence[int] | IntArray) -> "Placement":
        return replace(self, labels=np.array(labels, dtype=np.int64), edited=True, edits=())


def plan_classes(classes: Classes | None, pupils: int, max_size: int | None) -> Plan:
    """Without `classes`, the fewest that hold everybody under `max_size`."""
    if classes is None:
        count = math.ceil(pupils / max_size) if max_size else 0
        return Plan(numbers(count), count, demanded=False)
    names, wanted = split_classes(classes)
    sizes, equal = as_sizes(wanted, pupils)
    if len(sizes) > 1 and _could_be_sizes(names, pupils):
        raise InputError(
            f"The class names {', '.join(names)} add up to the {counted(pupils, 'pupil')}. If they "
            f"are sizes, give them as numbers (--sizes {','.join(names)} on the command line)."
        )
    check_names(names)
    return Plan(names or numbers(len(sizes)), len(sizes) if equal else tuple(sizes.tolist()))


def split_classes(classes: Classes) -> tuple[tuple[str, ...], Any]:
    """The names, if any, and the number of classes or their sizes."""
    if isinstance(classes, Mapping):
        return tuple(" ".join(str(name).split()) for name in classes), list(classes.values())
    items = list(classes) if isinstance(classes, Iterable) and not isinstance(classes, str) else []
    if any(isinstance(item, str) for item in items):
        return tuple(" ".join(str(name).split()) for name in items), len(items)
    return (), classes


def sizes_of(labels: IntArray) -> Sizes:
    """The sizes of existing classes. Those within one of each other count as equal."""
    sizes = np.bincount(labels)
    return len(sizes) if np.ptp(sizes) <= 1 else tuple(sizes.tolist())


def numbers(count: int) -> Names:
    return tuple(range(1, count + 1))


def class_title(name: int | str) -> str:
    return str(name) if re.match(r"(?i)class(\b|\d)", str(name)) else f"Class {name}"


def in_order(names: Iterable[str]) -> list[str]:
    """Classes by name, with 9A before 10A."""
    return sorted(dict.fromkeys(names), key=_padded)


def alphabetical(name: str) -> list[list[str]]:
    """The order of pupils, word by word. So "Lee, Zoe" comes before "Lee Park, Ann"."""
    return [[*map(_padded, tokens(part))] for part in name.split(",")]


def _padded(text: str) -> str:
    return re.sub(r"\d+", lambda number: number[0].zfill(12), text)


def _could_be_sizes(names: Sequence[str], pupils: int) -> bool:
    if not all(name.isdecimal() for name in names):
        return False
    values = [int(name) for name in names]
    return sum(values) == pupils and values != list(range(values[0], values[0] + len(values)))


def check_names(names: Sequence[str]) -> None:
    if "" in names:
        raise InputError("One of the classes has an empty name. Name it, or leave it out.")
    if odd := [
        name for name in names if re.search(r"[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]", name)
    ]:
        raise InputError(f"The class name {quoted(odd[0])} has a control character. Type it again.")
    times = Counter(map(class_name, names))
    if twice := [name for name in names if times[class_name(name)] > 1]:
        sizes = " On the command line, sizes go in --sizes." if twice[0].isdecimal() else ""
        raise InputError(f"Two classes are called {quoted(twice[0])}. Rename one.{sizes}")
