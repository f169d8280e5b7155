"""The file with a row for each school: its classes, its own files and its own options."""

import re
from collections.abc import Mapping
from dataclasses import Field, dataclass, field, fields
from pathlib import Path
from typing import Any, cast, get_args, get_origin

from pydantic import TypeAdapter, ValidationError

from peersim.errors import InputError
from peersim.files.paths import expand_home
from peersim.files.problems import listed, quoted
from peersim.files.sheet import read_sheet
from peersim.importing.columns.headers import Layout, keys, snake_case
from peersim.importing.district.roster import SCHOOL, DistrictRoster
from peersim.school.options import ListOptions
from peersim.school.plan import Classes

_LAYOUT = Layout(
    kind="file of schools",
    required=(SCHOOL,),
    optional=("classes", "max_size"),
    synonyms={"classes": (keys("classes"),), "max_size": (keys("max size"),)},
)
_SHARED = ("seed", "threads", "sheet")
_OPTIONS = {item.name: item for item in fields(ListOptions) if item.name not in _SHARED}
_FILES = ("rules", "friends")


@dataclass(frozen=True)
class Settings:
    """What one school has of its own. If its row cannot be read, `problem` says why."""

    classes: Classes | None = None
    files: dict[str, Path] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)
    problem: str = ""


def read_settings(
    path: str, district: DistrictRoster, encoding: str | None
) -> tuple[dict[str, Settings], list[str]]:
    """The settings of each school of the roster, and warnings about what was not used."""
    sheet = read_sheet(path, encoding=encoding, layout=_LAYOUT)
    school = district.school_column(sheet)
    known = ("classes", "sizes", *_FILES, *_OPTIONS)
    used = {snake_case(header): header for header in sheet.headers if snake_case(header) in known}
    if not (school and used):
        raise InputError(
            f"{sheet.place} needs a row for each school, with its name as in the roster under "
            f"{SCHOOL}, and a column classes. It has the columns {listed(sheet.headers)}."
        )
    names, settings = district.schools_named(sheet.cells[school]), {}
    rows = names.groupby(names).groups
    for name in district.rows:
        own = list(rows.get(name, ()))
        try:
            if len(own) != 1:
                raise InputError(f"it has {len(own) or 'no'} rows for this school. Give it one.")
            texts = {key: str(sheet.cells.at[own[0], header]) for key, header in used.items()}
            settings[name] = _settings(texts, expand_home(path).parent)
        except InputError as error:
            row = f", row {own[0]}" if len(own) == 1 else ""
            settings[name] = Settings(problem=f"{sheet.place}{row}: {error}")
    warnings = list(sheet.warnings)
    if unread := [header for header in sheet.headers if header not in (school, *used.values())]:
        warnings.append(f"{sheet.place}: {listed(unread)} is no option's name, and was not read.")
    if strangers := [name for name in rows if name not in district.rows]:
        warnings.append(f"{sheet.place} has rows for {listed(strangers)}, but the roster has none.")
    return settings, warnings


def _settings(texts: dict[str, str], folder: Path) -> Settings:
    given = {name: text for name, text in texts.items() if text}
    return Settings(
        _classes(given.get("classes", ""), given.get("sizes", "")),
        {name: folder / expand_home(given[name]) for name in _FILES if name in given},
        {name: _value(_OPTIONS[name], given[name]) for name in given if name in _OPTIONS},
    )


def _classes(classes: str, sizes: str) -> Classes | None:
    names, numbers = (
        [*filter(None, re.split(r"\s*[,;，、]\s*", text))] for text in (classes, sizes)
    )
    is_count = re.fullmatch(r"([1-9][0-9]{0,3})([.,]0+)?", classes)
    count = int(is_count[1]) if is_count else len(names)
    if len(names) == 1 and not is_count:
        raise InputError(f"{quoted(classes)} is not a number of classes, or names such as A; B; C.")
    if not numbers:
        return count if is_count else names or None
    if not all(map(str.isdecimal, numbers)) or count not in (0, len(numbers)):
        raise InputError(f"{quoted(sizes)} is not a size for each class, such as 28; 28; 30.")
    if is_count or not names:
        return [*map(int, numbers)]
    if len(set(names)) < count:
        raise InputError(f"{quoted(classes)} names one class twice. Rename one.")
    return dict(zip(names, map(int, numbers), strict=True))


def _value(option: Field[Any], text: str) -> Any:
    """Semicolons part the values of an option that takes several."""
    parts = [part.strip() for part in text.split(";") if part.strip()]
    value: Any = None if text.casefold() == "null" else text
    if float in (option.type, *get_args(option.type)) and re.fullmatch(r"-?\d+,\d\d?", text):
        value = text.replace(",", ".")
    elif get_origin(option.type) is tuple:
        value = parts
    elif get_origin(option.type) in (dict, Mapping):
        pairs = (part.partition("=") for part in parts)
        value = {name.strip(): meant.strip() for name, _, meant in pairs}
        if not all(value.values()):
            raise InputError(
                f"{option.name} takes {option.metadata['metavar']}, not {quoted(text)}."
            )
    try:
        return TypeAdapter(cast(Any, option.type)).validate_python(value)
    except ValidationError as error:
        fault = error.errors()[0]["msg"].replace("Input", "it", 1)
        raise InputError(f"{option.name} is {quoted(text)}, but {fault}.") from None
