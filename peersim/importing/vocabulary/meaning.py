"""What a column of pupils asks for, told from its header.

A header is cut into clauses, and each clause is written as a letter for each phrase in it: "Whom
would you NOT like to be with?" is `NVW`, and a dot stands for an unknown word. The patterns below
read those letters. Whatever they leave open is "unclear", which is asked about and never guessed.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache

from peersim.files.spelling import UNSPACED, tokens
from peersim.importing import vocabulary

UNCLEAR = "unclear"

# These word lists are in headers.toml, and the rest of `_LETTERS` are in requests.toml.
_NAMING = ("student_id", "pupil", "name", "first_name", "last_name")
# A header is rewritten as one letter for each phrase, so that regular expressions can match its
# meaning. This is each word list's letter. A word in two lists gets that of the later one.
_LETTERS = {
    **dict.fromkeys(_NAMING, "_"),
    "filler": "_",
    "own": "O",
    "condition": "C",
    "about": "Q",
    "soft": "S",
    "with": "W",
    "want": "V",
    "friend": "F",
    "gets_on": "VW",
    "together": "T",
    "trouble": "B",
    "apart": "A",
    "avoid": "X",
    "not": "N",
}
_CLAUSES = re.compile(r"[()\[\]（）?？!.。:：;,，]| [-–] ")
_NUMBER_SIGN = re.compile(r"(?i)\b(no|n)[.°º]? ?(?=\d)|\bn[°º]|\(\w{1,2}\)")
_PIECE = re.compile(rf"[{UNSPACED}]|[^\d{UNSPACED}]+")
_ASKS = re.compile("[FWTAX]|^[_O]*(N_*V|V_*N)_*$")
_NEGATED = re.compile(r"V[._OW]{0,2}N|N[._O]{0,2}V|N_*[.O]{0,2}_*[WT]|[WT]_?N")


@dataclass(frozen=True)
class _Language:
    phrases: Mapping[tuple[str, ...], str]
    stems: Mapping[tuple[str, ...], str]
    starts: frozenset[str]

    def phrase_at(self, words: list[str], at: int) -> tuple[str, int]:
        """The letter and the length of the longest entry that begins at a word."""
        for length in range(min(len(words) - at, 24 if words[at] in self.starts else 1), 0, -1):
            *first, last = words[at : at + length]
            stems = (self.stems.get((*first, last[:end])) for end in range(len(last), 2, -1))
            if letter := self.phrases.get((*first, last)) or next(filter(None, stems), None):
                return letter, length
        return "", 1


@lru_cache(maxsize=4096)
def meaning_of(header: str) -> str | None:
    """One of apart, avoid, together, wish and unclear, or None if the header asks for nothing."""
    meanings = {_meaning(clauses) for clauses in _readings(header)} - {None}
    return UNCLEAR if len(meanings) > 1 else next(iter(meanings), None)


def is_fully_known(header: str) -> bool:
    """Whether some language has every word of the header's first clause."""
    return any("." not in clauses[0] for clauses in _readings(header))


def is_own(header: str) -> bool:
    """Whether the header begins by asking about the pupil who answers, as "Your name" does."""
    return any(re.fullmatch("[._]*O[._O]*", clauses[0]) for clauses in _readings(header))


def is_remark(header: str) -> bool:
    """Whether the header asks why, or how many, and so not for names."""
    return any(re.match("[._O]*Q", clauses[0]) for clauses in _readings(header))


def has_rule_word(text: str) -> bool:
    """Whether free text has a word such as "apart" or "with", in any language."""
    return _has_word(text, ("apart", "avoid", "together", "with", "friend"))


def has_objection(text: str) -> bool:
    """Whether free text has a word such as "not" or "fights", in any language."""
    return _has_word(text, ("not", "trouble"))


def has_name_word(header: str) -> bool:
    """Whether a header has a word such as "name", "pupil" or "id", in any language."""
    words, language = _words(header), _any_language(_NAMING)
    return any(language.phrase_at(words, at)[0] for at in range(len(words)))


def _has_word(text: str, tables: tuple[str, ...]) -> bool:
    words, language = _words(text), _any_language(tables)
    return any(len(w) > 1 and language.phrase_at(words, at)[0] for at, w in enumerate(words))


def _meaning(clauses: list[str]) -> str | None:
    at = next((at for at, clause in enumerate(clauses) if _ASKS.search(clause)), None)
    if at is None:
        return None
    main, others = clauses[at], clauses[:at] + clauses[at + 1 :]
    rest = " ".join(others)
    if re.match("[._O]*Q", main):
        return UNCLEAR if re.search("[AXTN]", main) else None
    if "B" in main:
        return UNCLEAR
    if re.search("[NAX]", main):
        if not _is_against(main) or any(re.fullmatch("[^NAX]*[FT][^NAX]*", c) for c in others):
            return UNCLEAR
        return "avoid" if re.search("[XV]", main) or "S" in main + rest else "apart"
    plain_wish = "V" in main and (re.search("[WT]", main) or "." not in main)
    if any(_casts_doubt(clause, bool(plain_wish)) for clause in others):
        return UNCLEAR
    if plain_wish:
        return "wish"
    if "." in main or not re.search("[FT]|S.*W|W.*S|_W$", main):
        return UNCLEAR
    return "wish" if re.search("[FS]", main + rest) else "together"


def _is_against(clause: str) -> bool:
    """Whether a clause with a negative word is plainly about pupils who should not meet.

    `clause` has one of `_LETTERS` for each phrase: A is "apart", X "avoid" and N "not".
    """
    if "C" in clause:
        return False
    if re.search("[AX]", clause):
        # "Do not keep apart" (N) is a double negative. Beside a word for a friend (F) or for
        # together (T), "apart" may mean "except", as in "a friend apart from your twin".
        return "N" not in clause and not ("A" in clause and re.search("[FT]", clause))
    if "V" in clause:
        return bool(_NEGATED.search(clause) and (re.search("[WT]", clause) or "." not in clause))
    return bool(_NEGATED.search(clause)) and not re.search("[.F]", clause)


def _casts_doubt(clause: str, plain_wish: bool) -> bool:
    """Whether a remark beside a wish, as in "Friends (to keep apart)", may turn it round."""
    if re.search("[AXB]", clause):
        return True
    return "N" in clause and not (plain_wish and "." in clause and not _NEGATED.search(clause))


@lru_cache(maxsize=4096)
def _readings(header: str) -> list[list[str]]:
    """The header's clauses as letters, in each of the languages that know most of its words."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", _NUMBER_SIGN.sub(" ", header[:400]))
    clauses = [words for clause in _CLAUSES.split(spaced) if (words := _words(clause))]
    if not clauses:
        return []
    read = [[list(_scan(words, language)) for words in clauses] for language in _languages()]
    known = [sum(length for clause in each for _, length in clause) for each in read]
    return [
        ["".join(letter for letter, _ in clause) for clause in each]
        for each, count in zip(read, known, strict=True)
        if count == max(known)
    ]


def _scan(words: list[str], language: _Language) -> Iterator[tuple[str, int]]:
    """Each phrase's letter, with the number of its words that the language knows."""
    at = 0
    while at < len(words):
        letter, length = language.phrase_at(words, at)
        if letter:
            yield letter, length
        elif _any_language(("apart", "avoid", "not")).phrase_at(words, at)[0]:
            # B is a word for "apart", "avoid" or "not" in another language: headers may mix them.
            yield "B", 0
        else:
            yield ".", 0
        at += length


def _words(text: str) -> list[str]:
    """Without numbers. In a script without spaces each character is a word."""
    return [piece for word in tokens(text) for piece in _PIECE.findall(word)]


@cache
def _languages() -> list[_Language]:
    return [_language(tuple(_LETTERS), name) for name in vocabulary.entries("requests", "not")]


@cache
def _any_language(tables: tuple[str, ...]) -> _Language:
    return _language(tables, None)


def _language(tables: tuple[str, ...], name: str | None) -> _Language:
    phrases: dict[tuple[str, ...], str] = {}
    stems: dict[tuple[str, ...], str] = {}
    for table in tables:
        lines = vocabulary.entries("headers" if table in _NAMING else "requests", table)
        for language, line in lines.items():
            for entry in line if name in (None, language if len(language) == 2 else "en") else ():
                (stems if entry.endswith("*") else phrases)[tuple(_words(entry))] = _LETTERS[table]
    return _Language(phrases, stems, frozenset(w[0] for w in (*phrases, *stems) if len(w) > 1))
