"""Stata and SPSS files through pyreadstat, which alone garbles old text and fails on far dates."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Literal

import pandas as pd
from pandas.api.types import is_numeric_dtype

from peersim.errors import InputError
from peersim.files.formats.decoding import decode_values
from peersim.files.problems import listed

Package = Literal["Stata", "SPSS"]

# Latin-1 maps each byte to one character, so text read with it can be decoded properly later.
_BYTES = "latin1"
# SPSS files declare these encodings by default, whatever their text is, so they are not trusted.
_UNINFORMATIVE = (None, "WINDOWS-1252", "ISO-8859-1", "US-ASCII")
_PLAIN_FORMAT = r"%-?[0-9].*|[AF][0-9.]+"


@dataclass(frozen=True, eq=False)
class Variables:
    """A file's values, and the value labels of each variable that has some."""

    frame: pd.DataFrame
    labels: dict[str, dict[object, str]]
    notes: tuple[str, ...]


def read_metadata(path: Path, package: Package) -> Any:
    """pyreadstat's metadata, in which only ASCII text can be relied on."""
    return _call(path, package, metadataonly=True, encoding=_BYTES)[1]


def read_variables(
    path: Path, package: Package, encoding: str | None, *, only: list[str] | None = None
) -> Variables:
    """All variables, or `only` some without their labels. `encoding` is for text not in Unicode."""
    if package == "SPSS":
        with suppress(InputError):
            declared = _call(path, package, metadataonly=True)[1].file_encoding
            if declared == "UTF-8" or (encoding is None and declared not in _UNINFORMATIVE):
                return _read(path, package, None, only)
    metadata = read_metadata(path, package)
    names = only or metadata.column_names
    # pyreadstat decodes Stata's long strings (strL, of width 0) as UTF-8 whatever encoding it is
    # given, so they are handled apart from the other variables.
    long = [name for name in names if metadata.variable_storage_width[name] == 0]
    try:
        raw, in_unicode = _read(path, package, _BYTES, only), long
    except InputError as error:
        if not (long and isinstance(error.__cause__, UnicodeDecodeError)):
            raise
        raw, in_unicode = _with_legacy_long_strings(path, names, long), []
    return _decoded(replace(raw, labels={}) if only else raw, in_unicode, path.name, encoding)


def _read(path: Path, package: Package, encoding: str | None, only: list[str] | None) -> Variables:
    read = partial(_call, path, package, encoding=encoding)
    with suppress(OverflowError):
        frame, metadata = read(usecols=only)
        return Variables(frame, metadata.variable_value_labels, ())
    frame, metadata = read(usecols=only, disable_datetime_conversion=True)
    far = []
    for name, display in metadata.original_variable_types.items():
        if not re.fullmatch(_PLAIN_FORMAT, display or ""):
            try:
                frame[name] = read(usecols=[name])[0][name]
            except OverflowError:
                far.append(name)
    note = (
        f"{path.name} has dates outside the years 1 to 9999 in {listed(far)}. All values there "
        f"were read as the numbers that {package} stores."
    )
    return Variables(frame, metadata.variable_value_labels, (note,))


def _with_legacy_long_strings(path: Path, names: list[str], long: list[str]) -> Variables:
    """pandas reads the long strings of Stata 13 as bytes."""
    try:
        strings = pd.read_stata(path, columns=long, convert_dates=False, convert_categoricals=False)
    except ValueError:
        raise InputError(
            f"{path.name} has long strings ({listed(long)}) that are not Unicode. Convert the "
            'file with Stata\'s "unicode translate", or drop those variables.'
        ) from None
    others = [name for name in names if name not in long]
    raw = _read(path, "Stata", _BYTES, others) if others else Variables(pd.DataFrame(), {}, ())
    return replace(raw, frame=pd.concat([raw.frame, strings], axis=1)[names])


def _decoded(raw: Variables, in_unicode: list[str], place: str, encoding: str | None) -> Variables:
    frame = raw.frame
    columns = [name for name in frame.columns.drop(in_unicode) if not is_numeric_dtype(frame[name])]
    cells = (value for name in columns for value in frame[name].unique().tolist())
    labels = (text for pairs in raw.labels.values() for pair in pairs.items() for text in pair)
    every = dict.fromkeys((*cells, *labels, *frame.columns))
    foreign = [text for text in every if isinstance(text, str) and not text.isascii()]
    texts, notes = decode_values([text.encode(_BYTES) for text in foreign], place, encoding)
    if not foreign:
        return raw
    spelling = dict(zip(foreign, texts, strict=True))

    def spell(value: Any) -> Any:
        return spelling.get(value, value)

    for name in columns:
        frame[name] = frame[name].map(spell)
    return Variables(
        frame.rename(columns=spell),
        {
            spell(name): {spell(code): spell(label) for code, label in pairs.items()}
            for name, pairs in raw.labels.items()
        },
        (*raw.notes, *notes),
    )


def _call(path: Path, package: Package, **options: Any) -> tuple[pd.DataFrame, Any]:
    import pyreadstat

    read = pyreadstat.read_dta if package == "Stata" else pyreadstat.read_sav
    try:
        return read(str(path), **options)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeDecodeError) as error:
        raise InputError(
            f"{path.name} cannot be read as {package} data ({error}). Copy or export it again."
        ) from error
