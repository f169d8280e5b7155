"""How to read a table of pupils. A field here is a flag, a `data.*` key and a Python keyword."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, Self, get_args, get_origin

from peersim.errors import InputError
from peersim.files.problems import option

PriorScale = Literal["quantile", "score", "rank", "raw"]
DecimalMark = Literal["point", "comma"]
KINDS = (
    "label",
    "number",
    "yes-no",
    "tags",
    "date",
    "day-first",
    "month-first",
    "year-first",
    "unused",
)
"""What `read_as` can say of a column."""


def declared(default: Any, text: str, metavar: str | None = None, flag: str | None = None) -> Any:
    """A field with the words that `--help` shows. Its flag follows its name unless given."""
    value = {"default_factory" if callable(default) else "default": default}
    return field(**value, metadata={"help": text, "metavar": metavar, "flag": flag})


def choices_of(annotation: Any) -> tuple[str, ...]:
    """The words of a Literal, also of an optional one."""
    kinds = (annotation, *get_args(annotation))
    return next((get_args(kind) for kind in kinds if get_origin(kind) is Literal), ())


@dataclass(frozen=True, kw_only=True)
class ReadingOptions:
    """What a file does not say for itself. Each is needed only when a message asks for it."""

    columns: Mapping[str, str | None] = declared(
        dict,
        "The header of a role, as in prior=Maths or prior=Maths+Reading.",
        "ROLE=HEADER",
        flag="column",
    )
    prior_scale: PriorScale | None = declared(None, "What the prior is, unless it is from 0 to 1.")
    prior_levels: tuple[str, ...] = declared(
        (), "The prior's levels, lowest first. Low=1 gives a level two spellings.", "LOW,MID,HIGH"
    )
    read_as: dict[str, str] = declared(
        dict, f"Read a column as {', '.join(KINDS[:-1])} or {KINDS[-1]}.", "COLUMN=KIND"
    )
    missing: tuple[str, ...] = declared((), "A value that means unknown.", "[COLUMN=]VALUE")
    female_code: str | None = declared(None, "The code for a girl.", "CODE")
    male_code: str | None = declared(None, "The code for a boy.", "CODE")
    decimal: DecimalMark | None = declared(None, "The decimal mark, if 1,234 could be either.")
    sheet: str | None = declared(None, "The sheet to read, if several fit.", "NAME")
    encoding: str | None = declared(None, "The encoding of text that is not Unicode.", "NAME")

    def __post_init__(self) -> None:
        for name in ("female_code", "male_code"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, str(getattr(self, name)))
        for name in ("prior_levels", "missing", "keep", "leave_out"):
            if (values := getattr(self, name, None)) is not None:
                values = [values] if isinstance(values, str | int) else values
                object.__setattr__(self, name, tuple(map(str, values)))
        if len(self.prior_levels) == 1:
            levels = tuple(level.strip() for level in re.split("[,<]", self.prior_levels[0]))
            object.__setattr__(self, "prior_levels", levels)
        for name, kind in self.read_as.items():
            if kind not in KINDS:
                raise InputError(
                    f"{option('read_as', {name: kind})}: choose from {', '.join(KINDS)}."
                )
        for item in fields(self):
            value, known = getattr(self, item.name), choices_of(item.type)
            if known and value not in (*known, item.default):
                words = f"{', '.join(known[:-1])} or {known[-1]}"
                raise InputError(f"{option(item.name, str(value))}: choose {words}.")

    def answered(self, changes: Mapping[str, Any]) -> Self:
        """These options with a choice's changes, which add to earlier ones of their kind."""
        merged = dict(changes)
        for name, value in changes.items():
            if isinstance(own := getattr(self, name), Mapping):
                merged[name] = {**own, **value}
            elif isinstance(own, tuple) and name != "prior_levels":
                merged[name] = (*own, *value)
        return replace(self, **merged)


@dataclass(frozen=True, kw_only=True)
class RosterOptions(ReadingOptions):
    """The same for a roster, in which some rows may not be pupils."""

    keep: tuple[str, ...] = declared(
        (), "Keep rows that would be left out: an id, a name, row=7, COLUMN=VALUE or all.", "WHO"
    )
    leave_out: tuple[str, ...] = declared((), "Leave out rows, named in the same way.", "WHO")
