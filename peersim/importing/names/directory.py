"""Who the pupils are, and which of them a piece of text means."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from peersim.files.grid import compose
from peersim.files.problems import printable, quoted
from peersim.files.spelling import UNSPACED, fold, name_words
from peersim.importing.names.spelling import NearNames, keys_of

if TYPE_CHECKING:
    import pandas as pd

    from peersim.importing.roster.reading import Roster

Positions = tuple[int, ...]
_ADDRESS = r"[^@\s]+@[^@\s]+"
_TWO_PARTS = (
    r"(.+?)\s*[(\[（](.+)[)\]）]",
    r"(\S*\d\S*?)[\s:–-]+(\D+)",
    r"(\D+?)[\s:–-]+(\S*\d\S*)",
)


class Directory:
    """Pupils by id, name and e-mail address. A pupil is a position in `ids`.

    Args:
        classes: Each pupil's present class, which tells namesakes apart: "Ann Lee (7B)".
        addresses: Pairs of a position and an e-mail address.
        gone: The id and name of those who are known but not to be placed. Their positions follow.
        numeric: Whether the file stored the ids as numbers, whose leading zeros are only shown.
        cells: The roster as text, in which another column may be the one that rules refer to.
    """

    def __init__(
        self,
        ids: Iterable[object],
        names: Iterable[str] = (),
        *,
        classes: Sequence[str] = (),
        addresses: Iterable[tuple[int, str]] = (),
        gone: Iterable[tuple[str, str]] = (),
        numeric: bool = False,
        cells: "pd.DataFrame | None" = None,
    ) -> None:
        self._numeric, self._cells = numeric, cells
        self.ids = [compose(str(pupil)) for pupil in ids]
        self.names = list(names) or [""] * len(self.ids)
        self.placed = len(self.ids)
        self._by_id = {pupil: at for at, pupil in enumerate(self.ids)}
        for pupil, name in gone:
            if (pupil := pupil or name) and pupil not in self._by_id:
                self._by_id[pupil] = len(self.ids)
                self.ids.append(pupil)
                self.names.append(name)
        self._classes = [fold(name) for name in classes]
        self._by_case = _index((at, fold(text)) for at, text in (*enumerate(self.ids), *addresses))
        self._by_number = _index(
            (at, pupil.lstrip("0")) for at, pupil in enumerate(self.ids) if pupil.isdecimal()
        )
        self._by_name = _index((at, fold(name)) for at, name in enumerate(self.names) if name)
        self._by_key = _index(
            (at, key) for at, name in enumerate(self.names) for key in keys_of(name)
        )
        self._found: dict[tuple[str, bool], Positions] = {}
        self._suggested: dict[str, Positions] = {}

    @classmethod
    def of(cls, roster: "Roster", gone: Iterable[tuple[str, str]] = ()) -> "Directory":
        students, cells = roster.students, roster.sheet.cells
        role = next((role for role in ("previous_class", "class") if role in students), None)
        return cls(
            students["student_id"].tolist(),
            roster.names["name"].tolist(),
            classes=students[role].fillna("").astype(str).tolist() if role else (),
            addresses=addresses_in(cells),
            gone=[*((row.student_id, row.name) for row in roster.left_out), *gone],
            numeric=roster.headers["student_id"] in roster.sheet.numeric,
            cells=cells,
        )

    def columns_holding(self, texts: Sequence[str]) -> list[str]:
        """The roster's columns that tell all pupils apart, and have nearly all of these values."""
        return [
            str(header)
            for header, cells in (() if self._cells is None else self._cells.items())
            if cells.is_unique and cells.isin(texts).sum() > 0.8 * len(texts)
        ]

    def find(self, text: str, numeric: bool = False) -> Positions:
        """Everyone whom the text could mean as it stands. A misspelt name means nobody.

        Args:
            numeric: Whether the file stored the cell as a number, which has no leading zeros.
        """
        if (text, numeric) not in self._found:
            self._found[text, numeric] = self._plain(text, numeric) or self._qualified(text)
        return self._found[text, numeric]

    def alike(self, text: str) -> Positions:
        """Those whose names differ from the text in case, accents and order at most."""
        return tuple(sorted({at for key in keys_of(text) for at in self._by_key.get(key, ())}))

    def suggest(self, text: str) -> Positions:
        """Whom a text that means nobody is close to. Ids are never close to each other."""
        if text not in self._suggested:
            head = re.split(r"\s*[@(\[（]| - ", text)[0]
            found = self._by_number.get(text.lstrip("0"), ()) or self._plain(head, False)
            self._suggested[text] = found or self._near(head or text)
        return self._suggested[text]

    def misspelt(self, text: str) -> Positions:
        """The only close name, unless the text has extra words, as in "not Ann Lee"."""
        near = self.suggest(text)
        most = max(1, len(name_words(self.names[near[0]]))) if len(near) == 1 else 0
        return near if len(name_words(text)) <= most else ()

    def has_double(self, at: int) -> bool:
        """Whether another pupil's name is this one's with other accents or in another order."""
        return at in self._doubles

    def mentioned(self, text: str) -> tuple[set[int], bool]:
        """Those whose whole name stands in a sentence, and whether any name or id does."""
        words = name_words(text)
        runs = (words[at : at + size] for size in (2, 3) for at in range(len(words) - size + 1))
        keys = [" ".join(sorted(run)) for run in runs]
        for run in re.findall(f"[{UNSPACED}]+", text):
            keys += [
                "".join(name_words(run[at : at + size]))
                for size in (2, 3, 4)
                for at in range(len(run))
            ]
        whole = {at for key in keys for at in self._by_key.get(key, ())}
        return whole, not self._name_words.isdisjoint(words)

    def is_part(self, text: str, own: int | None) -> bool:
        """Whether the text is one word of a pupil's name, and not of the name of `own`."""
        word = " ".join(name_words(text))
        is_own = own is not None and word in name_words(self.names[own])
        return word.isalpha() and word in self._name_words and not is_own

    def in_class(self, pupils: Positions, name: str) -> Positions:
        wanted = [fold(name)] if name else None
        return tuple(at for at in pupils if self._classes[at : at + 1] == wanted)

    def show(self, at: int) -> str:
        pupil, name = self.ids[at], self.names[at]
        if not name or pupil.startswith(name):
            return quoted(pupil)
        return f"{quoted(name)} ({printable(pupil)})"

    @cached_property
    def _near(self) -> NearNames:
        return NearNames(self.names)

    @cached_property
    def _doubles(self) -> set[int]:
        groups = (group for group in self._by_key.values() if len(group) > 1)
        differing = (g for g in groups if len({fold(self.names[at]) for at in g}) > 1)
        return {at for group in differing for at in group}

    @cached_property
    def _name_words(self) -> set[str]:
        return {word for word in name_words(" ".join((*self.names, *self.ids))) if len(word) > 2}

    def _plain(self, text: str, numeric: bool) -> Positions:
        if text in self._by_id:
            return (self._by_id[text],)
        # A final ".0" is ignored: programs that store ids as floats write the id 7 as "7.0".
        if number := re.fullmatch(r"([0-9]+)(\.0)?", unicodedata.normalize("NFKC", text)):
            return self._numbered(number[1], numeric)
        written = fold(text)
        return self._by_case.get(written) or self._by_name.get(written) or self.alike(text)

    def _numbered(self, digits: str, numeric: bool) -> Positions:
        """The pupil with a numeric id. 7 matches 007 if either file stored the id as a number."""
        if digits in self._by_id:
            return (self._by_id[digits],)
        found = self._by_number.get(digits.lstrip("0"), ())
        if self._numeric and len(found) == 1:
            return found
        if len(found) != 1 or not (numeric or digits.startswith("0")):
            return ()
        return found if _is_padded(digits) != _is_padded(self.ids[found[0]]) else ()

    def _qualified(self, text: str) -> Positions:
        """The pupils meant by a name with an id or a class, such as "Ann Lee (7B)"."""
        for first, second in _halves(text):
            for name, detail in ((first, second), (second, first)):
                pupils, also = self._plain(name, False), self._plain(detail, False)
                if found := tuple(at for at in pupils if at in also) or self.in_class(
                    pupils, detail
                ):
                    return found
        return ()


def _halves(text: str) -> Iterator[tuple[str, str]]:
    for pattern in _TWO_PARTS if len(text) < 200 else ():
        if match := re.fullmatch(pattern, text):
            yield match[1], match[2]


def addresses_in(cells: "pd.DataFrame") -> list[tuple[int, str]]:
    """Each e-mail address in a roster's cells, with the position of its row."""
    return [
        (int(at), cells[header].iloc[at])
        for header in cells
        for at in cells[header].str.fullmatch(_ADDRESS).to_numpy().nonzero()[0]
    ]


def _index(pairs: Iterable[tuple[int, str]]) -> dict[str, Positions]:
    index: dict[str, dict[int, None]] = defaultdict(dict)
    for at, key in pairs:
        index[key][at] = None
    return {key: tuple(pupils) for key, pupils in index.items()}


def _is_padded(digits: str) -> bool:
    return len(digits) > 1 and digits.startswith("0")
