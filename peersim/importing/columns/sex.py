"""Sex. A column's letters are read together: G is a girl beside B, and a garçon beside F."""

import re
from collections.abc import Mapping
from functools import cache

import numpy as np
import pandas as pd

from peersim.files.problems import Problems, listed, option
from peersim.files.questions import Choice, Question
from peersim.files.spelling import fold, plain, plain_header
from peersim.importing.columns.numbers import MISSING
from peersim.importing.columns.words import YES_NO, translate
from peersim.importing.options import ReadingOptions
from peersim.importing.vocabulary import entries, words

Codes = dict[str, float]
"""1 for a girl, 0 for a boy, and NaN for another or an unknown sex."""

_NEVER_ALONE = ({"g"}, {"m"})
# The share of a column's letters from which one counts as a code and not as a typing slip. A stray
# N among Fs must not be read as the Hungarian for a woman.
_LEAST_SHARE = 0.1


def read_sex(
    cells: pd.Series, options: ReadingOptions, problems: Problems, *, needed: bool = True
) -> pd.Series:
    """1 for a girl, 0 for a boy, or NaN. Unless `needed`, one unclear code for all gives NaN."""
    header, counts = str(cells.name), _counts(cells)
    given = _given(options, header, problems) or _legend(header)
    codes = _with_given(given, counts, header) if given else _by_header(counts, header)
    values, strange = translate(cells, codes)
    unread = [word for word in counts if word not in codes]
    way_out = f"{option('female_code', 'CODE')} and {option('male_code', 'CODE')}"
    if not unread:
        return values
    if not (values.isna().all() or all(word.isdigit() for word in unread)):
        problems.add_cells(
            cells[strange],
            "is not a sex that peersim knows. Write F, M or X, leave the cell empty, or name the "
            f"codes with {way_out}.",
        )
    elif set(unread) in _NEVER_ALONE and not needed and not given:
        question = _which_is_which(cells, codes, ", so the sex was taken as unknown")
        problems.doubt(question)
    else:
        problems.ask(_which_is_which(cells, codes), f"Name the codes with {way_out}.")
    return values


def looks_like_sex(cells: pd.Series) -> bool:
    """Whether a column under an unknown header plainly holds both sexes and nothing else."""
    if cells.nunique() > 8:
        return False
    found = {word for word in _counts(cells) if not _is_other(word)}
    spelled = {_word(word) for word in found}
    return spelled == {0, 1} or found in ({"f", "m"}, {"m", "w"})


def sex_in_words(cells: pd.Series, values: pd.Series) -> str:
    sides = (("a girl", values == 1), ("a boy", values == 0), ("neither", values.isna()))
    found = ((sex, cells[chosen & (cells != "")].unique()) for sex, chosen in sides)
    return "; ".join(f"{listed(codes, 4)} is {sex}" for sex, codes in found if len(codes))


def _counts(cells: pd.Series) -> dict[str, int]:
    counts = cells.value_counts()
    return counts.groupby(counts.index.map(fold)).sum().to_dict()


def _which_is_which(cells: pd.Series, codes: Codes, outcome: str = "") -> Question:
    found = sorted(word for word in cells.unique() if fold(word) not in MISSING)
    open_ = [word for word in found if not np.isnan(codes.get(fold(word), 0))][:3]
    choices = [
        Choice(f"{girl} is a girl and {boy} a boy", {"female_code": girl, "male_code": boy})
        for girl in open_
        for boy in open_
        if fold(girl) != fold(boy)
    ] or [
        Choice(f"all are {sex}", {name: open_[0]})
        for sex, name in (("girls", "female_code"), ("boys", "male_code"))
    ]
    text = f"sex is coded as {listed(found)}, and nothing says which is which{outcome}."
    return Question(text=text, column=str(cells.name), choices=tuple(choices))


def _given(options: ReadingOptions, header: str, problems: Problems) -> Codes:
    girl, boy = options.female_code, options.male_code
    given: Codes = {fold(code): sex for code, sex in ((girl, 1), (boy, 0)) if code is not None}
    if girl is not None and boy is not None and len(given) == 1:
        problems.add(f"girls and boys cannot share the code {girl}.", column=header)
    return given


def _legend(header: str) -> Codes:
    """What a header such as "Sex (1=male, 2=female)" says."""
    legend = re.findall(r"(\d)\s*[=:]\s*([^\W\d]+)", header)
    legend = legend or [pair[::-1] for pair in re.findall(r"([^\W\d]+)\s*=\s*(\d)", header)]
    meanings = _by_vocabulary({fold(word): 1 for _, word in legend}, header)
    return {code: meanings[fold(w)] for code, w in legend if meanings.get(fold(w)) in (0, 1)}


def _with_given(given: Codes, counts: Mapping[str, int], header: str) -> Codes:
    """The meaning of each code, given the user's code for girls, for boys or for both."""
    unknown = {word: np.nan for word in counts if _is_other(word)}
    others = counts.keys() - given.keys() - unknown.keys()
    usual = _by_vocabulary(counts, header)
    if any(usual.get(code, sex) == 1 - sex for code, sex in given.items()):
        usual = {word: sex for word in counts if (sex := _word(word)) is not None}
    if not counts.keys() & given.keys():
        return unknown | usual | given
    if len(given) == 2:
        return unknown | usual | {word: np.nan for word in others if word.isdigit()} | given
    if len(others) == 1 and _word(min(others)) is None:
        return unknown | {others.pop(): 1 - sum(given.values())} | given
    return unknown | usual | given


def _by_header(counts: Mapping[str, int], header: str) -> Codes:
    name = plain_header(header)
    if name not in words("sex", "is_girl") | words("sex", "is_boy"):
        return _by_vocabulary(counts, header)
    # Under a header such as "female", cells may be yes or no. F means false only if the column also
    # has a T. Otherwise it is read as a sex, as among F and M.
    answers = {w: YES_NO[w] for w in counts if w in YES_NO and (w != "f" or "t" in counts)}
    if name in words("sex", "is_boy"):
        answers = {word: 1 - answer for word, answer in answers.items()}
    return _by_vocabulary({w: n for w, n in counts.items() if w not in answers}, header) | answers


def _by_vocabulary(counts: Mapping[str, int], header: str) -> Codes:
    spelled = {word: sex for word in counts if (sex := _word(word)) is not None}
    letters: dict[str, int] = {}
    for word in counts.keys() - spelled.keys() - MISSING:
        if any(plain(word) in pair for pairs in _pairs().values() for pair in pairs):
            letters[plain(word)] = letters.get(plain(word), 0) + counts[word]
    of_words = {one for word in spelled for one in _languages(plain(word), "girl", "boy")}
    languages = of_words or _languages(plain_header(header), "header", "is_girl", "is_boy")
    meant = _letters(letters, languages, beside_words=bool(spelled))
    unknown = {word: np.nan for word in counts if _is_other(word)}
    return unknown | spelled | {word: meant[plain(word)] for word in counts if plain(word) in meant}


def _letters(counts: Mapping[str, int], languages: set[str], *, beside_words: bool) -> Codes:
    """What the letters mean in the column's own language, or else in all that have them."""
    needed = {letter for letter in counts if not _is_other(letter)}
    common = {letter for letter, n in counts.items() if n >= _LEAST_SHARE * sum(counts.values())}
    own = [pair for language in languages for pair in _pairs().get(language, ())]
    every = [pair for pairs in _pairs().values() for pair in pairs]
    # A pair is a language's letters for girl and boy. Pairs that occur in full are tried first,
    # because a letter alone is ambiguous: D is a boy beside P in Danish, but "divers" in German.
    whole = [pair for pair in own if pair.keys() <= counts.keys()]
    usual = [pair for pair in every if pair.keys() == {"f", "m"}]
    # Software puts English headers over any language's codes, so a column in English or in no known
    # language may use any pair. In another language, the only foreign pair is F/M.
    foreign = [
        pair
        for pair in (every if languages <= {"en"} else usual)
        if pair.keys() <= common and not (languages and any(map(_is_other, pair)))
    ]
    alone = [] if needed in _NEVER_ALONE and not beside_words else own or usual
    for pairs in (whole, foreign, alone, _mixtures(counts, languages)):
        if fitting := [pair for pair in pairs if needed <= pair.keys()]:
            return _agreed(fitting, counts)
    # No pair covers every letter, so the one that covers the common letters is used. The cells with
    # rare letters are then reported one by one as slips.
    clear = [pair for pair in own or usual if common <= pair.keys() and common not in _NEVER_ALONE]
    return _agreed(clear, counts)


def _mixtures(counts: Mapping[str, int], languages: set[str]) -> list[Codes]:
    """For each language, its pairs together, as in F/M from one teacher and G/B from another."""
    mixtures = []
    for language in languages:
        present = [pair for pair in _pairs()[language] if pair.keys() <= counts.keys()]
        mixture = {letter: sex for pair in present for letter, sex in pair.items()}
        if present and all(pair.items() <= mixture.items() for pair in present):
            mixtures.append(mixture)
    return mixtures


def _agreed(readings: list[Codes], counts: Mapping[str, int]) -> Codes:
    seen = [{letter: one[letter] for letter in counts if letter in one} for one in readings]
    return seen[0] if seen and all(one == seen[0] for one in seen) else {}


@cache
def _pairs() -> dict[str, list[Codes]]:
    return {
        language: [dict(zip(map(plain, pair.split("/")), (1.0, 0.0), strict=True)) for pair in line]
        for language, line in entries("sex", "letters").items()
    }


def _languages(word: str, *tables: str) -> set[str]:
    found = {
        one for table in tables for one in entries("sex", table) if word in words("sex", table, one)
    }
    return found & _pairs().keys()


def _word(word: str) -> float | None:
    name = plain(word)
    return 1.0 if name in words("sex", "girl") else 0.0 if name in words("sex", "boy") else None


def _is_other(word: str) -> bool:
    return word in MISSING or plain(word) in words("sex", "other")
