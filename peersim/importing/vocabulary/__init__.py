"""The words that peersim knows. Each TOML file has a table a meaning, and a line a language."""

import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from importlib.resources import files

_UNACCENTED = str.maketrans({"ı": "i", "ł": "l", "ø": "o", "đ": "d", "æ": "ae"})


@lru_cache(maxsize=16_384)
def tokens(text: str) -> tuple[str, ...]:
    """The words of a text, without case, accents and punctuation."""
    letters = unicodedata.normalize("NFKD", text.casefold()).translate(_UNACCENTED)
    bare = "".join(char for char in letters if not unicodedata.category(char).startswith("M"))
    return tuple(re.findall(r"[^\W_]+", bare))


def plain(text: str) -> str:
    """The spelling in which text is looked up: "Prénom " and "PRENOM" are both "prenom"."""
    return "".join(tokens(text))


@lru_cache(maxsize=4096)
def plain_header(header: str) -> str:
    """The same without a remark in brackets, as in "Sex (F/M)"."""
    return plain(re.sub(r"[(\[（].*?[)\]）]", "", header))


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
