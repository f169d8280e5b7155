"""Saved work of format 1, which kept the uploaded files and knew pupils by id.

Each file is imported with the answers that were given about it. One that still has questions
becomes a draft, so the page asks them again.
"""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

from pydantic import Field

from peersim.assign.rules.kinds import KINDS
from peersim.errors import InputError
from peersim.school.proposals.draft import Draft, Role
from peersim.school.proposals.proposing import propose
from peersim.school.proposals.requests import SOURCES
from peersim.school.proposals.roster import READING
from peersim.school.record.classes import demanding, with_classes
from peersim.school.record.group_options import keyed_groups
from peersim.school.record.history import difference
from peersim.school.record.lists import seat
from peersim.school.record.options import checked, lasting
from peersim.school.record.reading import year_of
from peersim.school.record.rules import THE_PAGE, with_groups
from peersim.school.record.schema import (
    GroupRule,
    Key,
    Pupil,
    PupilRule,
    Record,
    SchoolClass,
    Stored,
    Table,
    Version,
    without,
)
from peersim.web.saved.project import Project, Step
from peersim.web.saved.uploads import model_of, path_of

_NAMING = ("aliases", "accept_suggestions", "skip_unknown", "rule_columns", "encoding")
_ANSWERS = {
    "roster": (*READING, *_NAMING),
    "model": (),
    "rules": (*_NAMING, "rule", "rules_sheet"),
    "friends": (*_NAMING, "friend_columns", "answers", "friends_sheet"),
    "previous_ties": ("encoding", "previous_ties_sheet"),
}


class _Rule(Stored):
    kind: str
    pupil: str
    other: str | None = None
    classes: tuple[int, ...] = ()


class _Step(Stored):
    text: str
    moved: dict[str, tuple[int | None, int | None]] = Field(default_factory=dict)
    toggled: set[str] = Field(default_factory=set)


class _Version(Stored):
    title: str
    saved: datetime
    classes: list[SchoolClass]
    placed: dict[str, int]


class _Earlier(Stored):
    format: int
    revision: int
    title: str
    saved: datetime
    files: dict[Role, dict[str, str]]
    options: dict[str, Any]
    classes: list[SchoolClass]
    rules: list[_Rule]
    set_aside: list[_Rule]
    left: list[str]
    placed: dict[str, int]
    newcomers: set[str]
    searched: str
    locked: set[str]
    done: list[_Step]
    undone: list[_Step]
    versions: list[_Version]


def migrated(stored: dict[str, Any], home: Path) -> Project:
    old = _Earlier.model_validate(stored)
    record, waiting = _imported(old, home)
    keys = {pupil.id: key for key, pupil in record.pupils.items()}
    record = _with_lists(_with_rules(record, old, keys, waiting), old, keys)
    return Project(
        revision=old.revision,
        migrated_at=old.revision,
        title=old.title,
        started=min([old.saved, *(version.saved for version in old.versions)]),
        saved=old.saved,
        record=record,
        drafts=tuple(waiting),
        done=tuple(_steps(record, old.done, keys, side=0))[::-1],
        undone=tuple(_steps(record, old.undone, keys, side=1))[::-1],
    )


def _imported(old: _Earlier, home: Path) -> tuple[Record, list[Draft]]:
    record, waiting = _with_classes(Record(), old), list[Draft]()
    options = checked(old.options)
    own = without(lasting(options), *READING, *_NAMING)
    for role in sorted(old.files, key=list(_ANSWERS).index):
        answers = {name: old.options[name] for name in _ANSWERS[role] if name in old.options}
        if role == "rules":
            # Format 1 kept one `rule_columns` for both files, so the roster's entries are removed.
            answers["rule_columns"] = without(
                answers.get("rule_columns", {}), *record.table.headers
            )
        file = old.files[role]
        draft = Draft(role=role, options=answers, name=file["name"], folder=file["folder"])
        after = propose(record, draft, path_of(home, draft), model_of(home, record)).after
        if after is None or (waiting and waiting[0].role == "roster"):
            waiting.append(draft)
        elif role == "roster":
            read = {name: after.options[name] for name in READING if name in after.options}
            record = _with_classes(after, old).but(options=read)
        else:
            record = after
        if role == "roster":
            record = record if record.pupils else _known_by_id(record, old)
            record = record.but(options=record.options | own)
    record = record.but(groups={k: rule for k, rule in record.groups.items() if not rule.columns})
    rules = keyed_groups(options.group_rules, record, {})
    record = with_groups(record, [rule.but(aside=not _holds(record, rule)) for rule in rules], ())
    return demanding(record), waiting


def _holds(record: Record, rule: GroupRule) -> bool:
    """Whether a rule's column is there. A later roster may have renamed it."""
    try:
        year_of(with_groups(record, [rule], ()))
    except InputError:
        return False
    return True


def _with_classes(record: Record, old: _Earlier) -> Record:
    """A workbook that served as the roster brought its own classes, which the page then changed."""
    if not old.classes:
        return record
    record, spare = record.with_keys(old.classes)
    classes = dict(zip([*record.classes, *spare], old.classes, strict=False))
    record = with_classes(record, classes)
    rules = {k: rule for k, rule in record.rules.items() if classes.keys() >= {*rule.classes}}
    return record.but(rules=rules, placed={})


def _known_by_id(record: Record, old: _Earlier) -> Record:
    """While the roster cannot be read, the ids alone carry the lists and the rules."""
    ids = [*old.placed, *(pupil for version in old.versions for pupil in version.placed)]
    ids += [pupil for rule in old.rules for pupil in (rule.pupil, rule.other) if pupil]
    rows = enumerate(dict.fromkeys(ids), start=2)
    pupils = [Pupil(id=pupil, row=row, cells={"student_id": pupil}) for row, pupil in rows]
    record = record.but(table=Table(headers=("student_id",) if ids else ()))
    return record.adding("pupils", pupils)[0]


def _with_rules(
    record: Record, old: _Earlier, keys: dict[str, Key], waiting: list[Draft]
) -> Record:
    classes = list(record.classes)

    def converted(rules: list[_Rule], source: str) -> Iterator[PupilRule]:
        for row, rule in enumerate(rules, start=1):
            if rule.pupil in keys and (rule.other is None or rule.other in keys):
                homes = tuple(classes[label] for label in rule.classes if label < len(classes))
                yield PupilRule(
                    kind=rule.kind,
                    pupil=keys[rule.pupil],
                    other=rule.other and keys[rule.other],
                    classes=homes,
                    row=row,
                    source=source,
                    aside=rule.other is None and not homes,
                )

    added = list(converted(old.rules, THE_PAGE))
    for draft in (draft for draft in waiting if draft.role in SOURCES):
        added += converted(old.set_aside, SOURCES[draft.role])
    aside = {rule.demand for rule in converted(old.set_aside, "")}
    # Format 1 stored a row of several pupils as a rule for each pair. If some of those pairs were
    # set aside, the group rule is replaced by its pairs, so that they can stay aside.
    for key, group in record.groups.items():
        if group.kind in KINDS and (pairs_of := KINDS[group.kind].pairs):
            keyed, rule = group.pupils, PupilRule(kind=group.kind, pupil="", row=group.row or 0)
            pairs = [
                rule.but(pupil=keyed[a], other=keyed[b]) for a, b in pairs_of([*range(len(keyed))])
            ]
            if any(pair.demand in aside for pair in pairs):
                record, added = record.but(groups=without(record.groups, key)), added + pairs
    record = record.adding("rules", added)[0]
    return record.but(
        rules={k: r.but(aside=True) if r.demand in aside else r for k, r in record.rules.items()}
    )


def _with_lists(record: Record, old: _Earlier, keys: dict[str, Key]) -> Record:
    def placed(labels: dict[str, int], homes: list[Key]) -> dict[Key, Key]:
        return {keys[pupil]: homes[label] for pupil, label in labels.items() if pupil in keys}

    versions = []
    for version in old.versions:
        record, spare = record.with_keys(version.classes)
        homes = [*record.classes, *spare][: len(version.classes)]
        classes = dict(zip(homes, version.classes, strict=True))
        about: dict[str, Any] = {"title": version.title, "saved": version.saved, "classes": classes}
        versions.append(Version(**about, placed=placed(version.placed, homes)))
    record = record.adding("versions", versions)[0].but(
        placed=placed(old.placed, list(record.classes)),
        locked=tuple(key for pupil, key in keys.items() if pupil in old.locked),
        unsettled=tuple(key for pupil, key in keys.items() if pupil in old.newcomers),
    )
    return seat(record, [key for key in record.pupils if key not in record.placed])


def _steps(record: Record, steps: list[_Step], keys: dict[str, Key], side: int) -> Iterator[Step]:
    """The history, from the step that is next to be undone (side 0) or redone (side 1)."""
    classes = list(record.classes)
    for step in reversed(steps):
        labels = {keys[pupil]: pair[side] for pupil, pair in step.moved.items() if pupil in keys}
        moved = {pupil: classes[label] for pupil, label in labels.items() if label is not None}
        locked = {*record.locked} ^ {keys[pupil] for pupil in step.toggled if pupil in keys}
        then = record.but(
            placed=record.placed | moved, locked=tuple(p for p in record.pupils if p in locked)
        )
        yield Step(text=step.text, patch=difference(record, then))
        record = then
