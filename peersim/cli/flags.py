"""Flags made from the fields of the options, and the options made from what was typed."""

from collections.abc import Callable, Mapping
from dataclasses import Field, fields, replace
from pathlib import Path
from typing import Any, get_args, get_origin

import click

from peersim.data.options import RosterOptions, choices_of
from peersim.errors import InputError
from peersim.school.options import ListOptions, PeerChoices, RuleChoices

PATH = click.Path(path_type=Path, readable=False)


def flag(name: str, metavar: str | None, text: str, **rest: Any) -> click.Option:
    """A flag that is no field of the options. One without a `metavar` is a switch."""
    kind = {None: {"is_flag": True}, "FILE": {"type": PATH}, "FOLDER": {"type": PATH}}
    return click.Option([name], metavar=metavar, help=text, **kind.get(metavar, {}), **rest)


def flags_of(group: Any, *only: str) -> list[click.Option]:
    return [_flag_of(item) for item in fields(group) if item.name in only or not only]


def _flag_of(item: Field[Any]) -> click.Option:
    """It is empty unless given, so that a workbook's own value can stand."""
    choices, many = choices_of(item.type), get_origin(item.type) in (tuple, Mapping, dict)
    kinds = (item.type, *get_args(item.type))
    kind = next((kind for kind in (bool, int, float) if kind in kinds), str)
    shown = type(item.default) in (int, float, str)
    return click.Option(
        ["--" + (item.metadata["flag"] or item.name).replace("_", "-"), item.name],
        type=click.Choice(choices) if choices and not many else kind,
        metavar=item.metadata["metavar"] or {int: "N", float: "NUMBER"}.get(kind),
        help=item.metadata["help"] + " Repeatable." * many + f"  [default: {item.default}]" * shown,
        multiple=many,
        is_flag=kind is bool or None,
        default=None,
    )


CLASSES = [
    flag("--classes", "N", "The number of classes, of equal size.", type=click.IntRange(1)),
    flag("--sizes", "28,28,30", "The size of each class."),
    flag("--model", "FOLDER", "The model folder of a run."),
]
RULES = [
    flag("--rules", "FILE", "Rows of apart, together, pin and wish."),
    *flags_of(RuleChoices),
    flag("--no-sex-rule", None, "Lift the sex rule."),
]
PEERS = flags_of(PeerChoices)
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
    if "balance" in changes:
        changes["balance"] = [name.strip() for name in ",".join(given["balance"]).split(",")]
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


def classes_of(classes: int | None, sizes: str | None) -> int | list[int] | None:
    if sizes is None:
        return classes
    numbers = numbers_of("--sizes", sizes, int)
    if classes not in (None, len(numbers)):
        raise InputError(f"--classes is {classes}, but --sizes gives {len(numbers)} classes.")
    return numbers


def numbers_of(name: str, text: str, kind: Callable[[str], Any]) -> list[Any]:
    try:
        return [kind(part) for part in text.split(",")]
    except ValueError:
        what = "whole numbers" if kind is int else "numbers"
        raise InputError(f'{name} takes {what} with commas between them, not "{text}".') from None
