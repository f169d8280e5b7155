"""Flags made from the fields of the options, and the options made from what was typed."""

import re
from collections.abc import Callable, Mapping
from dataclasses import Field, fields, replace
from pathlib import Path
from typing import Any, get_args, get_origin

import click

from peersim.errors import InputError
from peersim.importing.names.options import NamingOptions
from peersim.importing.options import RosterOptions, choices_of
from peersim.school.options import ListOptions, PeerChoices, RuleChoices

PATH = click.Path(path_type=Path, readable=False)


def flag(name: str, metavar: str | None, text: str, **rest: Any) -> click.Option:
    """A flag that is no field of the options. One without a `metavar` is a switch."""
    kind: dict[str | None, Any] = {
        None: {"is_flag": True},
        "FILE": {"type": PATH},
        "FOLDER": {"type": PATH},
    }
    return click.Option([name], metavar=metavar, help=text, **kind.get(metavar, {}), **rest)


def flags_of(group: Any, *only: str) -> list[click.Option]:
    return [_flag_of(item) for item in fields(group) if item.name in only or not only]


def _flag_of(item: Field[Any]) -> click.Option:
    """The flag for a field. It defaults to None, so that a workbook's stored value can apply."""
    choices, many = choices_of(item.type), get_origin(item.type) in (tuple, Mapping, dict)
    kinds = (item.type, *get_args(item.type))
    kind = next((kind for kind in (bool, int, float) if kind in kinds), str)
    text = item.metadata["help"]
    if many:
        text += " Repeatable."
    if type(item.default) in (int, float, str):
        text += f"  [default: {item.default}]"
    return click.Option(
        ["--" + (item.metadata["flag"] or item.name).replace("_", "-"), item.name],
        type=click.Choice(choices) if choices and not many else kind,
        metavar=item.metadata["metavar"] or {int: "N", float: "NUMBER"}.get(kind),
        help=text,
        multiple=many,
        is_flag=kind is bool or None,
        default=None,
    )


CLASSES = [
    flag("--classes", "N|NAMES", "The number of classes, or their names, as in Red,Blue,Green."),
    flag("--sizes", "28,28,30", "The size of each class; equal by default."),
    flag("--model", "FOLDER", "The model folder of a run."),
]
RULES = [
    flag("--rules", "FILE", "Rows of apart, together, pin, not_in, with_one_of, avoid and wish."),
    flag("--friends", "FILE", "A form's export, or nominations: whom each pupil wishes for."),
    *flags_of(RuleChoices),
    flag("--no-sex-rule", None, "Lift the sex rule."),
]
PEERS = [
    flag("--previous-ties", "FILE", "Earlier friendships and conflicts, for the model alone."),
    *flags_of(PeerChoices),
]
NAMING = flags_of(NamingOptions)
READING = flags_of(RosterOptions)


def with_flags(base: ListOptions, no_sex_rule: bool = False, **given: Any) -> ListOptions:
    """`base` with whatever was given on the command line."""
    changes = {name: value for name, value in given.items() if value not in (None, ())}
    for item in fields(base):
        if get_origin(item.type) in (Mapping, dict) and item.name in changes:
            pairs = [_pair(item, text) for text in changes[item.name]]
            if item.name == "columns" and (subjects := [h for role, h in pairs if role == "prior"]):
                pairs.append(("prior", "+".join(subjects)))
            changes[item.name] = {**getattr(base, item.name), **dict(pairs)}
    for spread in changes.keys() & {"balance", "balance_if_possible"}:
        changes[spread] = [name.strip() for name in ",".join(given[spread]).split(",")]
    if no_sex_rule:
        changes["sex_tolerance"] = None
    if "beta" in changes or "beta_by" in changes:
        changes = {"beta": None, "beta_by": None, **changes}
    return replace(base, **changes)


def _pair(item: Field[Any], text: str) -> tuple[str, str]:
    name, _, value = (part.strip() for part in text.partition("="))
    if not name or not value:
        given = _flag_of(item)
        raise InputError(f'{given.opts[0]} takes {given.metavar}, not "{text}". {given.help}')
    return name, value


def classes_of(classes: str | None, sizes: str | None) -> int | list[Any] | dict[str, int] | None:
    wanted = None if classes is None else _count_or_names(classes)
    if sizes is None:
        return wanted
    numbers = numbers_of("--sizes", sizes, int)
    if (count := len(wanted) if isinstance(wanted, list) else wanted) not in (None, len(numbers)):
        raise InputError(f"--classes gives {count}, but --sizes gives {len(numbers)} classes.")
    if not isinstance(wanted, list):
        return numbers
    if len(set(wanted)) < len(wanted):
        raise InputError(f'--classes names one class twice in "{classes}". Rename one.')
    return dict(zip(wanted, numbers, strict=True))


def _count_or_names(text: str) -> int | list[str]:
    names = [name.strip() for name in re.split("[,;，、]", text)]
    if len(names) > 1:
        return names
    if not re.fullmatch(r"\+?0*[1-9]\d{0,8}", names[0]):
        raise InputError(
            f'--classes takes a number from 1, or names with commas between them, not "{text}".'
        )
    return int(names[0])


def numbers_of(name: str, text: str, kind: Callable[[str], Any]) -> list[Any]:
    try:
        return [kind(part) for part in text.split(",")]
    except ValueError:
        what = "whole numbers" if kind is int else "numbers"
        raise InputError(f'{name} takes {what} with commas between them, not "{text}".') from None
