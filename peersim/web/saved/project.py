"""One year group's saved work: its record, the files that await an answer, and the history."""

from datetime import datetime
from typing import Self

from pydantic import Field

from peersim.errors import InputError
from peersim.school.proposals.draft import Draft
from peersim.school.record.history import Patch, difference, patched
from peersim.school.record.schema import Record, Stored, now

FORMAT = 2
_UNDO_STEPS = 200


class Step(Stored):
    """A change in words, and the patch that takes it back or makes it again."""

    text: str
    patch: Patch


class Project(Stored):
    """The content of `project.json`.

    Attributes:
        revision: Counts the changes. A tab that has not seen the last one may make no other.
        drafts: The files that are neither accepted nor discarded. The page shows the first.
        earlier: That first draft as it was before each answer.
        migrated_at: For work that was begun in format 1, its last revision in that format.
    """

    format: int = FORMAT
    revision: int = 0
    title: str = "New lists"
    started: datetime = Field(default_factory=now)
    saved: datetime = Field(default_factory=now)
    record: Record = Record()
    drafts: tuple[Draft, ...] = ()
    earlier: tuple[Draft, ...] = ()
    done: tuple[Step, ...] = ()
    undone: tuple[Step, ...] = ()
    migrated_at: int | None = None

    def changed(self, record: Record, text: str) -> Self:
        if not (back := difference(record, self.record)):
            return self
        done = (*self.done, Step(text=text, patch=back))[-_UNDO_STEPS:]
        return self.but(record=record, done=done, undone=())

    def undo(self) -> Self:
        record, done, undone = self._replay(self.done, self.undone, "undo")
        return self.but(record=record, done=done, undone=undone)

    def redo(self) -> Self:
        record, undone, done = self._replay(self.undone, self.done, "redo")
        return self.but(record=record, done=done, undone=undone)

    def _replay(
        self, source: tuple[Step, ...], target: tuple[Step, ...], verb: str
    ) -> tuple[Record, tuple[Step, ...], tuple[Step, ...]]:
        if not source:
            raise InputError(f"There is nothing to {verb}.")
        record = patched(self.record, source[-1].patch)
        return record, source[:-1], (*target, source[-1].but(patch=difference(record, self.record)))
