"""How to read a table of pupils. A field here is a flag, a `data.*` key and a Python keyword."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Literal, get_args, get_origin

from peersim.errors import InputError
from peersim.files.problems import option

PriorScale = Literal["quantile", "score", "rank", "raw"]
DecimalMark = Literal["point", "comma"]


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
        dict, "The header of a role, as in prior=Maths.", "ROLE=HEADER", flag="column"
    )
    prior_scale: PriorScale | None = declared(None, "What the prior is, unless it is from 0 to 1.")
    female_code: str | None = declared(None, "The code for a girl.", "CODE")
    male_code: str | None = declared(None, "The code for a boy.", "CODE")
    decimal: DecimalMark | None = declared(None, "The decimal mark, if 1,234 could be either.")
    sheet: str | None = declared(None, "The sheet to read, if several fit.", "NAME")
    encoding: str | None = declared(None, "The encoding of text that is not Unicode.", "NAME")

    def __post_init__(self) -> None:
        for name in ("female_code", "male_code"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, str(getattr(self, name)))
        for item in fields(self):
            value, known = getattr(self, item.name), choices_of(item.type)
            if known and value not in (*known, item.default):
                words = f"{', '.join(known[:-1])} or {known[-1]}"
                raise InputError(f"{option(item.name, str(value))}: choose {words}.")
