"""One year group's work as it is saved: its files, the choices made, the lists and their history.

Pupils are stored by id and classes by position, so a corrected roster or a renamed class keeps
the lists.
"""

from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from peersim.errors import InputError

FORMAT = 1
_UNDO_STEPS = 200

Role = Literal["roster", "friends", "rules", "previous_ties", "model"]


class _Stored(BaseModel):
    model_config = ConfigDict(extra="forbid")


def _now() -> datetime:
    return datetime.now().astimezone()


class Upload(_Stored):
    """A file, or a model's files, in a sub-folder of the project that never changes."""

    name: str
    folder: str = Field(pattern=r"^[0-9a-f]{16}$")


class SchoolClass(_Stored):
    name: str
    size: int | None = Field(default=None, ge=1)


class PageRule(_Stored):
    """A rule about a pupil and either another pupil or some classes."""

    model_config = ConfigDict(frozen=True)

    kind: str
    pupil: str
    other: str | None = None
    classes: tuple[int, ...] = ()


class Step(_Stored):
    """A change on the board.

    Attributes:
        moved: Each pupil's class before and after; None is outside the lists.
        toggled: The pupils who were locked or unlocked.
    """

    text: str
    moved: dict[str, tuple[int | None, int | None]] = {}
    toggled: set[str] = set()


class Version(_Stored):
    title: str
    saved: datetime = Field(default_factory=_now)
    classes: list[SchoolClass]
    placed: dict[str, int]


class Project(_Stored):
    """The content of `project.json`.

    Attributes:
        revision: Counts the changes. A tab that has not seen the last one may make no other.
        options: The keywords of `ListOptions` that were chosen.
        rules: Those added on the page.
        set_aside: Rules of the files that are not to apply.
        left: Pupils who are missing from an uploaded workbook because they have left.
        placed: The class of each pupil; empty until there are lists.
        newcomers: Pupils who came after the lists, and whom nobody has placed on purpose yet.
        searched: A digest of the last lists made, and of all that they were made from.
    """

    format: int = FORMAT
    revision: int = 0
    title: str = "New lists"
    saved: datetime = Field(default_factory=_now)
    files: dict[Role, Upload] = {}
    options: dict[str, Any] = {}
    classes: list[SchoolClass] = []
    rules: list[PageRule] = []
    set_aside: list[PageRule] = []
    left: list[str] = []
    placed: dict[str, int] = {}
    newcomers: set[str] = set()
    searched: str = ""
    locked: set[str] = set()
    done: list[Step] = []
    undone: list[Step] = []
    versions: list[Version] = []

    def advance(self) -> None:
        self.revision, self.saved = self.revision + 1, _now()

    def take(self, step: Step) -> None:
        if step.moved or step.toggled:
            self._apply(step, side=1)
            self.newcomers -= step.moved.keys() | step.toggled
            self.done, self.undone = [*self.done, step][-_UNDO_STEPS:], []

    def place(self, placed: dict[str, int], text: str, *, unlock: bool = False) -> None:
        """Replace the lists, as one step that can be undone."""
        pairs = {p: (self.placed.get(p), placed.get(p)) for p in {**self.placed, **placed}}
        if self.placed:
            moved = {pupil: pair for pupil, pair in pairs.items() if pair[0] != pair[1]}
            self.take(Step(text=text, moved=moved, toggled=set(self.locked) if unlock else set()))
        self.placed, self.newcomers = dict(placed), set()

    def undo(self) -> Step:
        return self._replay(self.done, self.undone, side=0)

    def redo(self) -> Step:
        return self._replay(self.undone, self.done, side=1)

    def version(self, number: int) -> Version:
        if not 0 <= number < len(self.versions):
            raise InputError(f"There is no version {number}.")
        return self.versions[number]

    def keep_version(self, title: str) -> None:
        self.versions.append(Version(title=title, classes=self.classes, placed=self.placed))

    def keep_unsaved(self, title: str) -> None:
        """Keep the lists as a version, unless one holds them already."""
        if self.placed and all(version.placed != self.placed for version in self.versions):
            self.keep_version(title)

    def set_classes(self, classes: list[SchoolClass]) -> None:
        """Lists do not fit another number of classes, so they then become a version."""
        if len(classes) != len(self.classes):
            self.keep_unsaved("Edited")
            self.placed, self.locked, self.done, self.undone = {}, set(), [], []
        self.classes = classes

    def _replay(self, source: list[Step], target: list[Step], side: int) -> Step:
        if not source:
            raise InputError(f"There is nothing to {('undo', 'redo')[side]}.")
        target.append(source.pop())
        self._apply(target[-1], side)
        return target[-1]

    def _apply(self, step: Step, side: int) -> None:
        self.locked = self.locked ^ step.toggled
        for pupil, classes in step.moved.items():
            if (label := classes[side]) is None:
                self.placed.pop(pupil, None)
            else:
                self.placed[pupil] = label
