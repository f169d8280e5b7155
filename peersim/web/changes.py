"""The changes to a record that the page can ask for, each with its words.

The page names a function, and sends its keyword arguments.
"""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, NamedTuple

from pydantic import Field, validate_call

from peersim.files.problems import counted
from peersim.school.proposals.requests import remove_file
from peersim.school.record import classes, lists, pupils, rules, versions
from peersim.school.record.options import with_options
from peersim.school.record.schema import Key, Record, without
from peersim.web.views.settings import as_option
from peersim.web.views.words import class_title

Title = Annotated[str, Field(min_length=1, max_length=80)]


def set_option(record: Record, *, name: str, value: Any) -> Record:
    """None restores the default."""
    name, given = as_option(name, value)
    record = with_options(record, without(record.options, name) | given)
    return classes.demanding(record) if name == "max_size" else record


class Change(NamedTuple):
    """`words` may name what the arguments name. `nameless` suits a projector."""

    make: Callable[..., Record]
    words: str
    nameless: str


_CHANGES = (
    Change(lists.move, "{pupil} moved to {to}", "A pupil was moved"),
    Change(lists.swap, "{pupil} swapped with {other}", "Two pupils were swapped"),
    Change(lists.lock, "{pupils} {un}locked", "A lock was changed"),
    Change(lists.lock_class, "{home} {un}locked", "A lock was changed"),
    Change(lists.unlock_all, "Everybody unlocked", "Everybody unlocked"),
    Change(versions.keep_version, "Kept as “{title}”", "A version was kept"),
    Change(versions.rename_version, "“{version}” is now “{title}”", "A version was renamed"),
    Change(versions.delete_version, "“{version}” deleted", "A version was deleted"),
    Change(versions.restore, "Went back to “{version}”", "Went back to a version"),
    Change(pupils.add_pupil, "A pupil was added", "A pupil was added"),
    Change(pupils.edit_pupil, "{pupil} edited", "A pupil was edited"),
    Change(pupils.remove_pupil, "{pupil} removed", "A pupil was removed"),
    Change(classes.count_classes, "The number of classes is now {count}", "Classes changed"),
    Change(classes.remove_class, "{home} removed", "A class was removed"),
    Change(classes.name_class, "{home} is now called {name}", "A class was renamed"),
    Change(classes.size_class, "The size of {home} changed", "A size was changed"),
    Change(rules.put_rule, "A rule was saved", "A rule was saved"),
    Change(rules.put_group, "A rule was saved", "A rule was saved"),
    Change(rules.remove_rule, "A rule was removed", "A rule was removed"),
    Change(rules.set_aside, "A rule was {aside}", "A rule was changed"),
    Change(remove_file, "A file was removed, with all that it brought", "A file was removed"),
    Change(set_option, "A setting was changed", "A setting was changed"),
)
CHANGES = {one.make.__name__: one._replace(make=validate_call(one.make)) for one in _CHANGES}


def in_words(
    action: str, record: Record, details: Mapping[str, Any], name: Callable[[Key], str]
) -> str:
    """What a change to `record` did. `name` gives a pupil's name for their key."""
    words = dict(details, un="" if details.get("on") else "un")
    words["aside"] = "set aside" if details.get("on") else "put back"
    for role, key in details.items():
        if role in ("pupil", "other"):
            words[role] = name(key)
        elif role in ("to", "home"):
            words[role] = class_title(record.classes[key].name)
        elif role == "pupils":
            words[role] = name(key[0]) if len(key) == 1 else counted(len(key), "pupil")
        elif role == "version":
            words[role] = record.versions[key].title
    return CHANGES[action].words.format(**words)


def side_effects(action: str, before: Record, after: Record, details: Mapping[str, Any]) -> str:
    """What else it did, in sentences that name nobody."""
    said = []
    if seated := len({*after.unsettled} - {*before.unsettled}):
        said.append(f"{counted(seated, 'pupil')} went to the smallest classes for now.")
    if action == "remove_pupil" and (lost := len(before.rules) - len(after.rules)):
        said.append(f"So were the rules and wishes about this pupil ({lost:,}).")
    if action != "set_aside" and (idle := len(_aside(after) - _aside(before))):
        said.append(f"{counted(idle, 'rule')} named no other class, and had to be set aside.")
    if action == "restore":
        then = before.versions[details["version"]].placed
        stayed = sum(then.get(pupil, home) != home for pupil, home in after.placed.items())
        if stayed and after.held:
            said.append(f"Locks kept {counted(stayed, 'pupil')} from going back.")
    return " ".join(said)


def _aside(record: Record) -> set[Key]:
    return {key for rules in (record.rules, record.groups) for key in rules if rules[key].aside}
