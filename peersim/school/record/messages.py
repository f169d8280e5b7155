"""Why a change was refused, as a value that can be worded with names or without."""

from collections.abc import Iterable
from typing import Any

from peersim.errors import InputError
from peersim.school.plan import class_title
from peersim.school.record.schema import Key, Record

# {pupil} becomes "A pupil" where names are hidden, and {home} becomes "That class" if no class is
# given, so each sentence must read well with those too.
_SENTENCES = {
    "file_waiting": "A file is waiting. Accept or discard it first.",
    "unsettled": "Something must be settled first.",
    "gone": "That is no longer there. It may have been removed just now.",
    "no_lists": "There are no lists yet. Make them first.",
    "no_change": "That would change nothing. Choose another class, or a pupil in one.",
    "locked_pupil": "{pupil} is locked. Unlock this pupil first.",
    "locked_class": "{home} is locked. Unlock this class first.",
    "holds_locked": "{pupil} is locked in the class to be removed. Unlock this pupil first.",
    "empty_class": "{home} is empty, so there is nothing to lock.",
    "all_locked": "Every class is locked, so there is no place for a pupil. Unlock one first.",
    "last_class": "There must be at least one class.",
    "last_pupil": "There must be at least one pupil.",
    "too_many_classes": "There cannot be more classes than pupils.",
    "named_twice": "{pupil} is named twice. Pick different pupils.",
    "no_class": "Tick at least one class for this rule.",
    "no_group": "Choose a group, or at least two pupils.",
    "no_limit": "Say how many of the group a class may have.",
    "empty_pupil": "Fill in at least the pupil’s name or id.",
    "no_column": "The roster has no such column.",
}


class Refusal(InputError):
    """A change that cannot be made: its `kind`, and the pupil and the class that it concerns."""

    def __init__(
        self,
        kind: str,
        record: Record | None = None,
        pupil: Key | None = None,
        home: Key | None = None,
    ) -> None:
        self.kind, self.pupil, self.home = kind, pupil, home
        self._title = class_title(record.classes[home].name) if record and home else "That class"
        name = record.pupils[pupil].name or record.pupils[pupil].id if record and pupil else ""
        super().__init__(_SENTENCES[kind].format(pupil=name, home=self._title))

    @property
    def nameless(self) -> str:
        return _SENTENCES[self.kind].format(pupil="A pupil", home=self._title)


def check_keys(entries: dict[Key, Any], keys: Iterable[Key]) -> None:
    if not entries.keys() >= set(keys):
        raise Refusal("gone")
