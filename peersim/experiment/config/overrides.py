"""Quoting the command line's text for Hydra, whose grammar refuses `élèves` and alters `2024_01`.

Whatever Hydra reads correctly is left as it is, so its quotes, escapes and sweeps still work.
"""

import os
import re
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import ChoiceSweep, Quote, QuotedString, Transformer
from hydra.errors import HydraException

from peersim.experiment.config.key_types import KeyType
from peersim.files.paths import home_spelled_out

_OVERRIDE = re.compile(r"(\+{0,2}|~)([^-=][^=]*)=(.*)", re.DOTALL)
_FOLDER_OPTIONS = ("--config-dir", "-cd", "--config-path", "-cp")
_SWEEP = re.compile(r"((?:choice|sort|shuffle|tag)\s*\()(.*)\)", re.DOTALL)
_SWEEP_OPTION = re.compile(r"\s*((?:list|sweep)\s*=|reverse\s*=.*|)(.*)", re.DOTALL)
_FUNCTION = re.compile(r"(str|int|float|bool|range|interval|glob)\s*\(.*\)")
_NETWORK_PATH = re.compile(r"(^|/)\\\\[^\\]+\\[^\\]")
_TOKEN = re.compile(
    r"""
    (?<![^\s,:=(\[{]) (['"]) (?: \\. | (?!\1)[^\\] )* \1 (?= \s* (?: [,)\]}] | $ ) )  # quoted
    | \$\{ [^}]+ \}  # an interpolation
    | \\?.  # a character, perhaps escaped
    """,
    re.VERBOSE | re.DOTALL,
)
_ENCODED = re.compile(r"_utf8_((?:[0-9a-f]{2})+)_")
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_REFUSED = object()


def quote_arguments(arguments: Sequence[str], *, sweeps: bool = True) -> list[str]:
    """Hydra's arguments, with text quoted. Without `sweeps`, a comma is part of the text."""
    return [
        argument if before in _FOLDER_OPTIONS else quote_override(argument, sweeps=sweeps)
        for before, argument in pairwise(["", *arguments])
    ]


def quote_override(override: str, *, sweeps: bool = True) -> str:
    match = _OVERRIDE.fullmatch(override)
    if not match or match[2].startswith("hydra"):
        return override
    sign, key, value = match.groups()
    kind = KeyType.of(key)
    if key == "output_dir":
        # "~" is expanded here, because Hydra makes a sweep's folder before any Config exists.
        value = re.sub(
            r"""^(['"]?)(~[^/\\'"]*)""", lambda at: at[1] + home_spelled_out(at[2]), value
        )
    if kind.is_text and not (sweeps and all(map(str.strip, _split(value, ",")))):
        value = _element(value, kind)
    else:
        value = _with_quotes_kept(_each(value, lambda part: _element(part, kind)))
    return f"{sign}{_key(key)}={value}"


def decode_names(text: str) -> str:
    """Put back the names of entries that had to be encoded to pass through Hydra."""
    return _ENCODED.sub(lambda match: os.fsdecode(bytes.fromhex(match[1])), text)


def _with_quotes_kept(value: str) -> str:
    """Spell `choice('1.10',a)` as `'1.10',a`, because Hydra's functions drop the quotes."""
    sweep = _read(value) if _SWEEP.fullmatch(value) else None
    if not isinstance(sweep, ChoiceSweep):
        return value
    items = [Transformer.str(item) for item in sweep.list]
    spelled = [
        _quoted(item) if isinstance(item, str) and _read(text) != item else text
        for item, text in zip(sweep.list, items, strict=True)
    ]
    return value if spelled == items else ",".join(spelled)


def _key(key: str) -> str:
    kind, parts = KeyType.of(""), []
    for part in key.split("."):
        refused = kind.is_dictionary and not re.fullmatch(r"[a-zA-Z_$][\w$-]*|[1-9]\d*", part, re.A)
        parts.append(_encode(part) if refused else part)
        kind = kind.entry(part)
    return ".".join(parts)


def _encode(name: str) -> str:
    """Hydra has no quotes for keys, and an entry may be named after any column."""
    return f"_utf8_{os.fsencode(name).hex()}_"


def _element(typed: str, kind: KeyType) -> str:
    text = typed.strip()
    if sweep := _SWEEP.fullmatch(text):
        return f"{sweep[1]}{_each(sweep[2], lambda part: _sweep_argument(part, kind))})"
    if _FUNCTION.fullmatch(text) and _read(text) is not _REFUSED:
        return typed
    if kind.is_text:
        return _text(typed, null=kind.is_optional)
    if text.startswith("[") and text.endswith("]"):
        return f"[{_each(text[1:-1], lambda part: _element(part, kind.item()))}]"
    if text.startswith("{") and text.endswith("}"):
        return f"{{{_each(text[1:-1], lambda part: _entry(part, kind))}}}"
    # The option of a config group is a file's name, so it is quoted as text. So are values for
    # fixed choices, lists of text and unknown keys, where a mistake then gets a clearer message.
    is_name = kind.is_group or kind.is_choice or kind.item().is_text or not kind.allowed
    return _text(typed, null=True) if is_name and not text.startswith(("[", "{")) else typed


def _sweep_argument(typed: str, kind: KeyType) -> str:
    name, value = _SWEEP_OPTION.findall(typed)[0]
    return name + _element(value, kind)


def _entry(typed: str, kind: KeyType) -> str:
    name, *rest = _split(typed, ":")
    if not rest:
        return typed
    value = _element(":".join(rest), kind.entry(name.strip()))
    if kind.is_dictionary and _text(name, null=False) != name:
        name = _encode(name.strip())
    return f"{name}:{value}"


def _text(typed: str, *, null: bool) -> str:
    text = typed.strip()
    read = _read(text)
    if isinstance(read, str):
        # A network path such as \\server\share needs quotes, or Hydra reads its first two
        # backslashes as one escaped backslash.
        is_right = text.startswith(("'", '"')) or not _NETWORK_PATH.search(text)
    else:
        is_right = null if read is None else type(read) in (int, float) and str(read) == text
    return typed if is_right else _quoted(text)


def _quoted(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def _read(value: str) -> Any:
    """What Hydra makes of a value."""
    try:
        return OverridesParser.create().parse_overrides([f"key={value}"])[0].value()
    except HydraException:
        return _REFUSED


def _each(text: str, change: Callable[[str], str]) -> str:
    return ",".join(map(change, _split(text, ",")))


def _split(text: str, separator: str) -> list[str]:
    """Split where the separator is not quoted, escaped or in brackets."""
    parts, awaited = [""], ""
    for token in (match[0] for match in _TOKEN.finditer(text)):
        awaited += _CLOSERS.get(token, "")
        if token in awaited:
            awaited = awaited.rpartition(token)[0]
        if token == separator and not awaited:
            parts.append("")
        else:
            parts[-1] += token
    return parts
