"""The spellings that count as one name, and the names that a misspelt one is close to."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import combinations, islice, pairwise

from peersim.files.spelling import UNSPACED, name_words

_WRITTEN_OUT = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ø": "oe", "å": "aa"})
_MOST_COMPARED = 48
_MOST_SUGGESTED = 3
_LONGEST_WORD = 30


def keys_of(name: str) -> set[str]:
    """Two names are the same if they share a key. Müller is Muller and Mueller, in any order."""
    name = name.casefold()
    spellings = {name, name.translate(_WRITTEN_OUT), name.replace("-", ""), name.replace("'", " ")}
    keys = set()
    for words in filter(None, map(name_words, spellings)):
        keys.add(" ".join(sorted(words)))
        if re.search(f"[{UNSPACED}]", name):
            keys |= {"".join(words), "".join(reversed(words))}
    return keys


class NearNames:
    """Finds the names that differ by a slip in each word, or by words left out or added.

    A word is filed under itself, under each way to drop one letter, and under its beginnings. A
    look-up so compares a few names, however many there are.
    """

    def __init__(self, names: Sequence[str]) -> None:
        self._words = [_parts(name) for name in names]
        self._bearers: dict[str, set[int]] = defaultdict(set)
        for at, words in enumerate(self._words):
            for word in (*words, "".join(words), "".join(reversed(words))):
                self._bearers[word].add(at)
        self._filed: dict[str, list[str]] = defaultdict(list)
        for word in self._bearers:
            for key in _shortened(word):
                self._filed[key].append(word)
        self._begun: dict[str, list[str]] = defaultdict(list)
        for word in dict.fromkeys(word for words in self._words for word in words):
            for length in range(1, min(len(word), _LONGEST_WORD)):
                self._begun[word[:length]].append(word)

    def __call__(self, text: str) -> tuple[int, ...]:
        """The positions of the closest names, the best first."""
        words = _parts(text)[:8]
        if all(len(word) == 1 and word.isascii() for word in words):
            return ()
        found = self._with_all(words, self._itself) or self._with_all(words, self._near)
        found = found or self._with_all(["".join(words)], self._near) or self._with_some(words)
        if len(found) < 2:
            return tuple(found)
        scores = {at: self._likeness(words, at) for at in islice(sorted(found), _MOST_COMPARED)}
        return tuple(sorted(scores, key=lambda at: -scores[at])[:_MOST_SUGGESTED])

    def _itself(self, word: str) -> set[str]:
        return {word} & self._bearers.keys()

    def _near(self, word: str) -> set[str]:
        slips = _shortened(word) if len(word) > 2 else {word}
        filed = (other for key in slips for other in self._filed.get(key, ()))
        return {*filed, *self._begun.get(word, ())}

    def _with_all(self, words: list[str], spellings: Callable[[str], set[str]]) -> set[int]:
        """The names that hold some spelling of every word."""
        groups = [[self._bearers[other] for other in spellings(word)] for word in words]
        groups.sort(key=lambda group: sum(map(len, group)))
        found: set[int] = set().union(*groups[0]) if groups else set()
        for group in groups[1:]:
            found = set().union(*(found & bearers for bearers in group))
        return found

    def _with_some(self, words: list[str]) -> set[int]:
        """The names that the text holds beside other words, or is like in spite of a bad slip."""
        groups = sorted((self._bearers.get(word, set()) for word in words), key=len)
        shared = {at for first, second in combinations(groups, 2) for at in first & second}
        if held := {at for at in shared if set(self._words[at]) <= set(words)}:
            return held
        rarest = islice(shared or next(filter(None, groups), set()), _MOST_COMPARED)
        return {at for at in rarest if self._likeness(words, at) > 0.5}

    def _likeness(self, words: list[str], at: int) -> float:
        """The share of pairs of letters in common, among the words that the two do not share."""
        ours = _pairs(" ".join(word for word in words if word not in self._words[at]))
        theirs = _pairs(" ".join(word for word in self._words[at] if word not in words))
        return 2 * len(ours & theirs) / (len(ours) + len(theirs))


@lru_cache(maxsize=16_384)
def _pairs(text: str) -> frozenset[tuple[str, str]]:
    return frozenset(pairwise(f" {text} "))


def _parts(name: str) -> list[str]:
    return [word[:_LONGEST_WORD] for word in name_words(name)]


def _shortened(word: str) -> set[str]:
    return {word, *(word[:at] + word[at + 1 :] for at in range(len(word)) if len(word) > 2)}
