"""The changes of steps 1 to 3. The page names a function, and sends its keyword arguments."""

from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Annotated, Any, get_origin

from pydantic import Field, ValidationError

from peersim.assign.inputs import check_choice, fewest_classes
from peersim.assign.rules.kinds import KINDS
from peersim.errors import InputError
from peersim.importing.columns.headers import ROSTER, several
from peersim.school.options import ListOptions
from peersim.school.plan import check_names
from peersim.school.workbook.record import read_record
from peersim.web.opening import OPTIONS, Opened
from peersim.web.project import PageRule, Project, Role, SchoolClass, Upload

AUTOMATIC, SUBJECT = "automatic", "subject"
_USUAL_SIZE = 30
_FIELDS = {item.name: item for item in fields(ListOptions)}

Count = Annotated[int, Field(ge=1)]
Title = Annotated[str, Field(min_length=1, max_length=80)]


def add_file(project: Project, role: Role, upload: Upload, path: Path) -> None:
    """A workbook from peersim brings its own options, rules and lists."""
    record = read_record(path) if role == "roster" else None
    if record and project.files:
        raise InputError(
            f"{upload.name} has lists and rules of its own, which would replace these. Open it "
            "from the first screen, and you keep both."
        )
    if record:
        _store(project, record.list_options)
    if not project.files:
        project.title = path.stem[:80]
    project.files[role] = upload


def first_classes(project: Project, opened: Opened) -> None:
    """A workbook's own classes and lists; else as many classes as last year, or as seem needed."""
    if project.classes or opened.year is None:
        return
    year, written = opened.year, opened.written
    if written is None:
        old = year.roster.students.get("previous_class", year.roster.students.get("class"))
        count = 0 if old is None else old[old != ""].nunique()
        usual = max(fewest_classes(len(year.ids), _USUAL_SIZE), min(2, len(year.ids)))
        count_classes(project, opened, count=count if usual <= count <= 2 * usual else usual)
        return
    sizes = year.plan.sizes if isinstance(year.plan.sizes, tuple) else [None] * year.plan.count
    pairs = zip(written.names, sizes, strict=True)
    project.classes = [SchoolClass(name=str(name), size=size) for name, size in pairs]
    project.placed = dict(zip(year.ids, written.labels.tolist(), strict=True))
    project.keep_version("As uploaded")


def rename(project: Project, _: Opened, *, title: Title) -> None:
    project.title = title


def remove_file(project: Project, opened: Opened, *, role: Role) -> None:
    if role == "roster":
        raise InputError("The roster can be replaced, but not removed.")
    project.files.pop(role, None)
    if role == "model":
        _set(project, dict.fromkeys(opened.options.peer_aims))


def answer(project: Project, opened: Opened, *, options: dict[str, Any]) -> None:
    """Take one of a question's choices."""
    project.left += map(str, options.pop("left", ()))
    if names := [*map(str, options.pop("classes", ()))]:
        check_names(names)
        project.set_classes(_filled(names, max(len(names), len(project.classes))))
    given = _checked(options)
    _store(project, opened.options.answered({name: getattr(given, name) for name in options}))


def set_option(project: Project, opened: Opened, *, name: str, value: Any) -> None:
    """None restores the default."""
    if name == "no_sex_rule":
        tolerance = None if value else ListOptions.sex_tolerance
        return _store(project, replace(opened.options, sex_tolerance=tolerance))
    check_choice("The setting", name, _FIELDS)
    if get_origin(_FIELDS[name].type) is tuple and isinstance(value, str):
        value = [part.strip() for part in value.split(";") if part.strip()]
    return _set(project, {name: value})


def forget(project: Project, opened: Opened, *, name: str, entry: str | None = None) -> None:
    """Take back an option, or one entry of it."""
    check_choice("The setting", name, _FIELDS)
    held = getattr(opened.options, name)
    if entry is not None and isinstance(held, Mapping):
        return _set(project, {name: _without(held, entry)})
    rest = None if entry is None else [one for one in held or () if one != entry]
    return _set(project, {name: rest})


def read_column(project: Project, opened: Opened, *, header: str, use: str) -> None:
    """`use` is a role, a kind of value or a kind of rule, and replaces any earlier choice."""
    options, headers = opened.options, opened.sheet.headers if opened.sheet else []
    found = opened.year.roster.columns if opened.year else ()
    subjects = [column.header for column in found if column.role == "prior"]
    if prior := options.columns.get("prior"):
        subjects = several(prior, headers) or [prior]
    others = [subject for subject in subjects if subject != header]
    roles = {role: name for role, name in options.columns.items() if name != header}
    if use == SUBJECT or (others and header in subjects):
        roles["prior"] = "+".join([*others, header] if use == SUBJECT else others)
    kinds, rules = _without(options.read_as, header), _without(options.rule_columns, header)
    if use in ROSTER.roles:
        roles[use] = header
    elif use in KINDS:
        rules[header] = use
    elif use not in (AUTOMATIC, SUBJECT):
        kinds[header] = use
    changes: dict[str, Any] = {"columns": roles, "read_as": kinds, "rule_columns": rules}
    if roles.get("prior") != options.columns.get("prior"):
        changes |= {"prior_scale": None, "prior_levels": None}
    if use == "unused" or use in KINDS:
        changes["balance"] = [name for name in options.balance if name != header]
    _set(project, changes)


def count_classes(project: Project, opened: Opened, *, count: Count) -> None:
    if count > len(opened.positions):
        raise InputError(f"{len(opened.positions):,} pupils cannot fill {count:,} classes.")
    if count != len(project.classes):
        project.set_classes(_filled([one.name for one in project.classes], count))


def _filled(names: list[str], count: int) -> list[SchoolClass]:
    """Classes of equal size, with these names and then with numbers."""
    spare = [name for n in range(len(names), 2 * count) if (name := str(n + 1)) not in names]
    return [SchoolClass(name=name) for name in [*names, *spare][:count]]


def name_classes(project: Project, _: Opened, *, classes: list[SchoolClass]) -> None:
    check_names([" ".join(one.name.split()) for one in classes])
    project.set_classes(classes)


def limit_size(project: Project, opened: Opened, *, size: Count | None) -> None:
    """Adds classes if there are too few for that size."""
    _set(project, {"max_size": size})
    if size and (needed := fewest_classes(len(opened.positions), size)) > len(project.classes):
        count_classes(project, opened, count=needed)


def balance(project: Project, opened: Opened, *, header: str, on: bool) -> None:
    year, now = opened.year, opened.options.balance
    known = year.columns if year else {}
    rest = [n for n in now if header not in (n, year and n in known and year.header(n))]
    _set(project, {"balance": [*rest, header] if on else rest})


def add_cap(project: Project, opened: Opened, *, group: str, most: int) -> None:
    answer(project, opened, options={"at_most": [f"{group}:{most}"]})


def add_rule(project: Project, opened: Opened, *, rule: PageRule) -> str:
    check_choice("A rule", rule.kind, KINDS)
    name = opened.name(rule.pupil)
    if KINDS[rule.kind].other == "pupil":
        rule = rule.model_copy(update={"classes": ()})
        if opened.name(rule.other or "") and rule.other == rule.pupil:
            raise InputError(f"That names {name} twice. Pick two different pupils.")
    else:
        rule = rule.model_copy(update={"other": None, "classes": tuple(sorted({*rule.classes}))})
        if not rule.classes or not {*rule.classes} <= {*range(len(project.classes))}:
            raise InputError(f"Tick at least one class for the rule about {name}.")
    project.rules = [*(other for other in project.rules if other != rule), rule]
    project.set_aside = [other for other in project.set_aside if other != rule]
    return f"Added a rule about {name}."


def remove_rule(project: Project, _: Opened, *, rule: PageRule) -> None:
    project.rules = [other for other in project.rules if other != rule]


def set_aside(project: Project, _: Opened, *, rule: PageRule) -> None:
    """Stop using a rule of a file, or use it again."""
    others = [other for other in project.set_aside if other != rule]
    project.set_aside = others if rule in project.set_aside else [*others, rule]


CHOICES: tuple[Callable[..., str | None], ...] = (
    *(rename, remove_file, answer, set_option, forget, read_column),
    *(count_classes, name_classes, limit_size, balance, add_cap),
    *(add_rule, remove_rule, set_aside),
)


def _without(entries: Mapping[str, Any], key: str) -> dict[str, Any]:
    return {name: value for name, value in entries.items() if name != key}


def _set(project: Project, changes: Mapping[str, Any]) -> None:
    kept = {name: value for name, value in project.options.items() if name not in changes}
    given = {name: value for name, value in changes.items() if value is not None}
    _store(project, _checked(kept | given))


def _checked(options: Mapping[str, Any]) -> ListOptions:
    for name in options:
        check_choice("The setting", name, _FIELDS)
    try:
        return OPTIONS.validate_python(options)
    except ValidationError as error:
        fault = error.errors()[0]
        cause = fault.get("ctx", {}).get("error")
        raise InputError(cause or f"{fault['input']!r} does not fit: {fault['msg']}.") from None


def _store(project: Project, options: ListOptions) -> None:
    """Only what differs from the defaults."""
    chosen, usual = (OPTIONS.dump_python(one, mode="json") for one in (options, ListOptions()))
    project.options = {name: value for name, value in chosen.items() if value != usual[name]}
