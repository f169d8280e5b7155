"""The difference between two records, small enough to keep hundreds of them for undoing."""

from typing import Any

from pydantic import Field

from peersim.school.record.schema import Record, Stored


class Patch(Stored):
    """What turns one record into another.

    Attributes:
        values: The fields that are replaced whole.
        entries: For a field that is a mapping, the entries that are new or different.
        order: For such a field, all its keys, if those have changed.
    """

    values: dict[str, Any] = Field(default_factory=dict)
    entries: dict[str, dict[str, Any]] = Field(default_factory=dict)
    order: dict[str, list[str]] = Field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.values or self.entries or self.order)


def difference(old: Record, new: Record) -> Patch:
    """The count of keys is left out, so that undoing never frees a key for another pupil."""
    touched = {name for name, value in new if value is not getattr(old, name)} - {"issued"}
    before, after = (one.model_dump(mode="json", include=touched) for one in (old, new))
    values, entries, order = {}, {}, {}
    for name, value in after.items():
        was = before[name]
        if not isinstance(value, dict):
            if value != was:
                values[name] = value
            continue
        if changed := {key: one for key, one in value.items() if key not in was or was[key] != one}:
            entries[name] = changed
        if list(value) != list(was):
            order[name] = list(value)
    return Patch(values=values, entries=entries, order=order)


def patched(record: Record, patch: Patch) -> Record:
    stored = record.model_dump(mode="json") | patch.values
    for name, entries in patch.entries.items():
        stored[name] |= entries
    for name, keys in patch.order.items():
        stored[name] = {key: stored[name][key] for key in keys}
    return Record.model_validate(stored)
