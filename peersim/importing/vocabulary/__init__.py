"""The words that peersim knows. Each TOML file has a table per meaning and a line per language."""

import tomllib
from functools import cache
from importlib.resources import files

from peersim.files.spelling import plain


@cache
def entries(file: str, table: str) -> dict[str, tuple[str, ...]]:
    """Each language's entries, as they are written between the commas."""
    lines = _load(file)[table]
    return {language: tuple(map(str.strip, line.split(","))) for language, line in lines.items()}


@cache
def words(file: str, table: str, language: str | None = None) -> frozenset[str]:
    """The plain entries of one language, or of all."""
    lines = entries(file, table)
    chosen = lines.values() if language is None else [lines.get(language, ())]
    return frozenset(plain(entry) for line in chosen for entry in line)


@cache
def _load(file: str) -> dict[str, dict[str, str]]:
    return tomllib.loads(files(__name__).joinpath(f"{file}.toml").read_text(encoding="utf-8"))
