"""The three ways in which text is normalised before it is compared.

`fold` is for cells and ids, where accents and punctuation matter. `plain` is for headers and the
vocabulary, where they do not. `name_words` is for the names of pupils.
"""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

# Unicode does not split these letters into a base letter and an accent.
_BASE_LETTERS = str.maketrans(
    {"ı": "i", "ł": "l", "ø": "o", "đ": "d", "ð": "d", "þ": "th", "æ": "ae", "œ": "oe", "ħ": "h"}
)
_OPTIONAL_IN_NAMES = re.compile(
    "[\u0300-\u036f\u0591-\u05bd\u064b-\u065f\u0640\u00ad\u200b-\u200f'’‘`´ʼʻ]"
)
_BETWEEN_NAMES = re.compile(r"[\s!-/:-@\[-`{-~‐-―“”„«»·・、。]+")
UNSPACED = "\u0e00-\u0eff\u1100-\u11ff\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af"
"""Scripts that are written without spaces between words, as a range for regular expressions."""


def fold(text: str) -> str:
    """Text in lower case with single spaces. A whole number loses its decimals: 1.0 is 1."""
    folded = " ".join(unicodedata.normalize("NFKC", text).casefold().split())
    return re.sub(r"^(\d+)[.,]0+$", r"\1", folded)


@lru_cache(maxsize=16_384)
def tokens(text: str) -> tuple[str, ...]:
    """The words of a text, without case, accents and punctuation."""
    letters = unicodedata.normalize("NFKD", text).casefold().translate(_BASE_LETTERS)
    bare = "".join(char for char in letters if not unicodedata.category(char).startswith("M"))
    return tuple(re.findall(r"[^\W_]+", bare))


def plain(text: str) -> str:
    """The `tokens` of a text, joined: "Prénom " and "PRE_NOM" are both "prenom"."""
    return "".join(tokens(text))


def plain_header(header: str) -> str:
    """A `plain` header without its remark in brackets: "Sex (F/M)" is "sex"."""
    return plain(re.sub(r"[(\[（].*?[)\]）]", "", header))


def name_words(name: str) -> list[str]:
    """The words of a pupil's name, without case, apostrophes and the marks that people omit.

    Unlike `tokens`, this keeps the marks of scripts such as Hindi and Japanese, in which they
    tell two names apart.
    """
    # The optional marks are removed twice: before decomposing, which would turn the apostrophe ´
    # into a space, and after it, when the accents have been split from their letters.
    decomposed = unicodedata.normalize("NFKD", _OPTIONAL_IN_NAMES.sub("", name.casefold()))
    bare = _OPTIONAL_IN_NAMES.sub("", decomposed).translate(_BASE_LETTERS)
    return _BETWEEN_NAMES.sub(" ", bare).split()


def matching(name: str, names: Iterable[str]) -> list[str]:
    """The columns or sheets among `names` that `name` could mean. The closest spelling wins."""
    names = list(names)
    if name in names:
        return [name]
    alike = [other for other in names if plain(other) == plain(name)]
    if len(alike) > 1 and len(same := [o for o in alike if fold(o) == fold(name)]) == 1:
        return same
    return alike or [other for other in names if plain_header(other) == plain(name)]
