"""Earlier lists: keeping them, and going back to them."""

from peersim.importing.rules.class_names import class_name
from peersim.school.record.classes import remove_class, with_classes
from peersim.school.record.lists import check_lists, place, seat
from peersim.school.record.messages import check_keys
from peersim.school.record.schema import Key, Record, Version, without


def keep_version(record: Record, *, title: str) -> Record:
    """Keeping the same lists under the same title again changes nothing."""
    check_lists(record)
    if any(one.title == title and one.placed == record.placed for one in record.versions.values()):
        return record
    version = Version(title=title, classes=record.classes, placed=record.placed)
    return record.adding("versions", [version])[0]


def keep_unsaved(record: Record) -> Record:
    """Keep the lists as a version, unless one holds them already."""
    saved = any(version.placed == record.placed for version in record.versions.values())
    return keep_version(record, title="Edited") if record.placed and not saved else record


def rename_version(record: Record, *, version: Key, title: str) -> Record:
    check_keys(record.versions, [version])
    renamed = record.versions[version].but(title=title)
    return record.but(versions=record.versions | {version: renamed})


def delete_version(record: Record, *, version: Key) -> Record:
    check_keys(record.versions, [version])
    return record.but(versions=without(record.versions, version))


def restore(record: Record, *, version: Key) -> Record:
    """Go back to a version's lists. Today's names, sizes, rules and locks stay.

    Its classes come back if they were removed since. Later classes go, unless a lock or a rule
    needs them.
    """
    check_keys(record.versions, [version])
    chosen, record = record.versions[version], keep_unsaved(record)
    record, homes = _with_classes_of(record, chosen)
    then = {pupil: homes[home] for pupil, home in chosen.placed.items() if pupil in record.pupils}
    held = record.held
    targets = {
        pupil: home
        for pupil, home in then.items()
        if pupil not in held and not record.classes[home].locked
    }
    record = place(record.but(moved={}), targets)
    record = seat(record, [pupil for pupil in record.pupils if pupil not in record.placed])
    needed = {*homes.values(), *(record.placed[pupil] for pupil in held)}
    for rules in (record.rules, record.groups):
        needed.update(home for rule in rules.values() for home in rule.classes)
    for home, one in record.classes.items():
        if home not in needed and not one.locked:
            record = remove_class(record, home=home)
    return record


def _with_classes_of(record: Record, version: Version) -> tuple[Record, dict[Key, Key]]:
    """The record with each class of the version, and the key that each has now.

    A class that was removed and added again under its old name counts as the same.
    """
    classes, homes = dict(record.classes), dict[Key, Key]()
    for key, old in version.classes.items():
        named = {class_name(str(one.name)): other for other, one in classes.items()}
        namesake = named.get(class_name(str(old.name)), key)
        homes[key] = key if key in classes or namesake in version.classes else namesake
        if homes[key] not in classes:
            name = old.name
            while class_name(str(name)) in named:
                name = f"{name} (earlier)"
            classes[key] = old.but(name=name, locked=False)
    return with_classes(record, classes), homes
