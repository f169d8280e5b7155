"""What is known about a year group. The page's saved work and a workbook's hidden sheet hold it.

Everything refers to pupils and classes by key, and never by row, name or position. So a corrected
name, a re-sorted roster or a renamed class leaves every rule and lock where it was.
"""

from datetime import datetime
from hashlib import sha256
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from peersim.files.grid import LabelledValue
from peersim.files.questions import Row
from peersim.importing.rules.groups import GroupKind

Key = str


class Stored(BaseModel):
    """A value that is never changed in place, and that refuses what it does not know."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    def but(self, **changes: Any) -> Self:
        return self.model_copy(update=changes)


def now() -> datetime:
    return datetime.now().astimezone()


class Pupil(Stored):
    """A pupil's row.

    Attributes:
        id, name: As they were last read from the cells. Without a column of ids, the id is made
            from the name.
        row: The number by which messages know the row.
        cells: The text under each header, without the empty cells.
    """

    id: str
    name: str = ""
    row: int
    cells: dict[str, str] = {}


class Absent(Stored):
    """Someone who is not placed: a pupil who has left, or a `row` that was left out of a roster."""

    id: str
    name: str
    reason: str = ""
    row: Row | None = None


class Shown(Stored):
    """How a spreadsheet showed a number or a date."""

    text: str
    number: float
    number_format: str | None
    is_date: bool = False


class Table(Stored):
    """What the pupils' cells have in common. All but the first are those of `Sheet`."""

    headers: tuple[str, ...] = ()
    place: str = "the roster"
    separator: str | None = None
    numeric: tuple[str, ...] = ()
    shown: dict[str, dict[str, Shown]] = {}
    labelled: dict[str, dict[str, LabelledValue]] = {}


class SchoolClass(Stored):
    """Classes without a `size` share the other pupils equally. A `locked` one keeps its pupils."""

    name: int | str
    size: int | None = Field(default=None, ge=1)
    locked: bool = False


class PupilRule(Stored):
    """A rule or a wish about a pupil, and either an `other` pupil or some `classes`.

    Attributes:
        row, source: Where it came from, as in `RuleRow`.
        aside: Whether it is kept without being applied.
    """

    kind: str
    pupil: Key
    other: Key | None = None
    classes: tuple[Key, ...] = ()
    row: Row = 0
    source: str = ""
    aside: bool = False

    @property
    def demand(self) -> tuple[Any, ...]:
        """What it asks, wherever it came from."""
        return self.kind, self.pupil, self.other, frozenset(self.classes)

    @property
    def pupils(self) -> tuple[Key, ...]:
        return (self.pupil,) if self.other is None else (self.pupil, self.other)


class GroupRule(Stored):
    """A rule about the pupils with `values` in `columns`, or about a list of `pupils`.

    Attributes:
        values: One for each column. An empty one stands for every value of its column.
        classes: Those to which the group is confined.
        most: The most of the group in a class.
        row, source: Where it was written, if in a file.
    """

    kind: GroupKind
    columns: tuple[str, ...] = ()
    values: tuple[str, ...] = ()
    pupils: tuple[Key, ...] = ()
    classes: tuple[Key, ...] = ()
    most: int | None = Field(default=None, ge=0)
    soft: bool = False
    row: Row | None = None
    source: str = ""
    aside: bool = False

    @property
    def subject(self) -> tuple[Any, ...]:
        """A second rule with the same subject replaces the first."""
        return self.kind, self.columns, self.values, frozenset(self.pupils)


class Version(Stored):
    title: str
    saved: datetime = Field(default_factory=now)
    classes: dict[Key, SchoolClass]
    placed: dict[Key, Key]


class Record(Stored):
    """One year group. The order of `pupils` and of `classes` is the order in which they are shown.

    Attributes:
        issued: How many keys have been given.
        options: The keywords of `ListOptions` that were chosen, other than the rules in `groups`.
        sizes_demanded: Whether other sizes than the planned ones break a rule.
        ties: The previous ties for a model: two pupils and the kind. An outsider has no key, and
            is given by id.
        model: The digest and the folder of the friendship model.
        files: The name of the file that was last imported in each role.
        placed: Each pupil's class; empty until there are lists.
        unsettled: The pupils who were put in a class for the time being, and not on purpose.
        moved: The class that each pupil was in before the last improvement moved them.
        searched: A digest of the last lists made, and of all that they were made from.
        drawn_from: From how many lists a district drew these by lot; 0 if it did not.
        ids_are_names: Whether a column of names identifies the pupils even beside one of ids, as
            in workbooks of format 1.
    """

    issued: int = 0
    table: Table = Table()
    pupils: dict[Key, Pupil] = {}
    absent: tuple[Absent, ...] = ()
    classes: dict[Key, SchoolClass] = {}
    sizes_demanded: bool = True
    rules: dict[Key, PupilRule] = {}
    groups: dict[Key, GroupRule] = {}
    options: dict[str, Any] = {}
    ties: tuple[tuple[str, str, str], ...] = ()
    model: tuple[str, str | None] | None = None
    files: dict[str, str] = {}
    placed: dict[Key, Key] = {}
    locked: tuple[Key, ...] = ()
    unsettled: tuple[Key, ...] = ()
    moved: dict[Key, Key] = {}
    searched: str = ""
    versions: dict[Key, Version] = {}
    drawn_from: int = 0
    ids_are_names: bool = False

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        pupils, classes = {*self.placed, *self.locked}, set(self.placed.values())
        rules: list[PupilRule | GroupRule] = [*self.rules.values(), *self.groups.values()]
        for rule in rules:
            pupils.update(rule.pupils)
            classes.update(rule.classes)
        if not (pupils <= self.pupils.keys() and classes <= self.classes.keys()):
            raise ValueError("it refers to a pupil or a class that it lacks")
        if self.placed and len(self.placed) != len(self.pupils):
            raise ValueError("a pupil is in no class")
        return self

    def with_keys(self, contents: list[Any]) -> tuple[Self, list[Key]]:
        """A new key for each of `contents`.

        A key depends on its content as well as on its number, so two copies of a record that are
        edited apart never give one key to different things, and the same files give the same keys.
        """
        numbered = enumerate(contents, start=self.issued)
        keys = ["k" + sha256(repr(item).encode()).hexdigest()[:11] for item in numbered]
        return self.but(issued=self.issued + len(keys)), keys

    def adding(self, part: str, items: list[Any]) -> tuple[Self, list[Key]]:
        """The record with more pupils, classes, rules, groups or versions, and their keys."""
        record, keys = self.with_keys(items)
        added = dict(zip(keys, items, strict=True))
        return record.but(**{part: getattr(self, part) | added}), keys

    @property
    def held(self) -> set[Key]:
        """The pupils who may not move: those who are locked, and those of a locked class."""
        closed = {key for key, one in self.classes.items() if one.locked}
        return {*self.locked, *(pupil for pupil, home in self.placed.items() if home in closed)}

    @property
    def class_by_id(self) -> dict[str, int | str]:
        """The lists as a workbook shows them."""
        return {one.id: self.classes[self.placed[key]].name for key, one in self.pupils.items()}


def without(entries: dict[Key, Any], *keys: Key) -> dict[Key, Any]:
    dropped = set(keys)
    return {key: value for key, value in entries.items() if key not in dropped}
