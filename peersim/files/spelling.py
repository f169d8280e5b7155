"""Names of columns and sheets, whatever their case, spaces and punctuation."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache


def fold(word: str) -> str:
    """A cell without case or doubled spaces, and with 1.0 as 1."""
    plain = " ".join(unicodedata.normalize("NFKC", word).casefold().split())
    return re.sub(r"^(\d+)[.,]0+$", r"\1", plain)


def key(name: str) -> str:
    """What is left of a name without case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


@lru_cache(maxsize=4096)
def bare_key(name: str) -> str:
    """The key without a remark in brackets, as in "Sex (F/M)"."""
    return key(re.sub(r"[(\[（].*?[)\]）]", "", name))


def matching(name: str, names: Iterable[str]) -> list[str]:
    """The one of `names` that is `name` exactly, or else all that differ only in spelling."""
    names, wanted = list(names), key(name)
    if name in names:
        return [name]
    alike = [other for other in names if key(other) == wanted]
    return alike or [other for other in names if bare_key(other) == wanted]
