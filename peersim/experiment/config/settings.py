"""Turning Hydra's loose dictionaries into checked dataclasses, and dataclasses into dotted keys."""

import difflib
from collections.abc import Iterable, Mapping
from dataclasses import asdict, is_dataclass
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from peersim.errors import InputError

Options = TypeVar("Options")


def as_plain(options: Any) -> Any:
    """A dataclass as nested dictionaries and lists."""
    if is_dataclass(options) and not isinstance(options, type):
        options = asdict(options)
    if isinstance(options, Mapping):
        return {key: as_plain(value) for key, value in options.items()}
    return [as_plain(item) for item in options] if isinstance(options, tuple | list) else options


def flatten(nested: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in nested.items():
        if isinstance(value, Mapping) and value:
            flat |= flatten(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def build(kind: type[Options], values: Mapping[str, Any]) -> Options:
    """Check `values` against a dataclass, and report every fault under its dotted key."""
    try:
        return TypeAdapter(kind).validate_python(values)
    except ValidationError as error:
        known = flatten(as_plain(kind()))
        faults = dict.fromkeys(_describe(fault, known) for fault in error.errors())
        raise InputError("\n".join(faults)) from None


def unknown_key(key: str, known: Iterable[str]) -> str:
    """The message for a key that no dataclass has, with the nearest one that does."""
    keys = [name for name in known if name != key]
    last = key.rpartition(".")[2]
    near = difflib.get_close_matches(key, keys, n=1, cutoff=0.75)
    near = near or [name for name in keys if name.rpartition(".")[2] == last]
    hint = f"Did you mean {near[0]}?" if near else "List the keys with --cfg job."
    return f'There is no config key "{key}". {hint}'


def _describe(fault: Any, known: Iterable[str]) -> str:
    key = ".".join(str(part) for part in fault["loc"])
    if fault["type"] == "unexpected_keyword_argument":
        return unknown_key(key, known)
    if fault["type"] == "value_error":
        return f"{key}: {fault['ctx']['error']}" if key else str(fault["ctx"]["error"])
    if fault["type"] == "tuple_type":
        return f"{key} takes a list. Write '{key}=[{fault['input']}]'."
    if fault["type"] == "missing":
        return f"{key} is required."
    return f"{key}={fault['input']}: {fault['msg'].replace('Input', 'the value', 1)}."
