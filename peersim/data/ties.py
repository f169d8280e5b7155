"""What pupils said of each other before placement, and the value that carries it to the model."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from peersim.arrays import BoolArray, FloatArray, IntArray
from peersim.errors import InputError
from peersim.files.problems import listed

if TYPE_CHECKING:  # SciPy is slow to import, and reading a table does not need it.
    from scipy.sparse import csr_array

FRIEND, CONFLICT = "friend", "conflict"
COLUMNS = ["student_id", "other_id", "tie"]
_ENDS = COLUMNS[:2]


@dataclass(frozen=True, eq=False)
class Ties:
    """Who named whom, as sparse 0/1 matrices over `ids`.

    The matrices have one more row and column, which are empty: position −1 is any other pupil.
    """

    ids: pd.Index
    friends: csr_array
    conflicts: csr_array

    @classmethod
    def of(cls, table: pd.DataFrame) -> Ties:
        """From the columns `student_id`, `other_id` and, if not all are friendships, `tie`."""
        _check_table(table)
        codes, ids = pd.factorize(pd.concat([_text(table[end]) for end in _ENDS]))
        pairs = codes.reshape(2, -1).T
        conflict = (
            (table["tie"] == CONFLICT).to_numpy(bool, na_value=False) if "tie" in table else 0
        )
        others = pairs[:, 0] != pairs[:, 1]
        friends, conflicts = (
            adjacency(pairs[others & (conflict == kind)], len(ids) + 1) for kind in (False, True)
        )
        return cls(ids, friends, conflicts)

    def positions(self, student_ids: pd.Series) -> IntArray:
        return self.ids.get_indexer(pd.Index(_text(student_ids))).astype(np.int64)

    @cached_property
    def friends_named(self) -> IntArray:
        return np.diff(self.friends.indptr).astype(np.int64)

    @cached_property
    def times_named(self) -> IntArray:
        return np.bincount(self.friends.indices, minlength=len(self.ids) + 1)

    @cached_property
    def answered(self) -> BoolArray:
        """Who named anybody. The others may have been absent, so their silence says nothing."""
        return self.friends_named + np.diff(self.conflicts.indptr) > 0

    @cached_property
    def either_way(self) -> csr_array:
        return self.friends.maximum(self.friends.T).tocsr()


@dataclass(frozen=True, eq=False)
class Peers:
    """Some pupils, with all that is known of their pairs before placement.

    Attributes:
        table: A row for each pupil of the `origin`, with the features and perhaps `previous_class`.
        ties: They may reach pupils outside `table`, who still count as friends in common.
        taken_from: The pupils from whom these were taken, and their rows there.
    """

    table: pd.DataFrame
    ties: Ties | None = None
    taken_from: tuple[Peers, IntArray] | None = None

    def __post_init__(self) -> None:
        if self.ties is not None and "student_id" not in self.table:
            raise InputError("Previous ties name pupils by id, so the pupils need a student_id.")

    @classmethod
    def of(cls, pupils: pd.DataFrame | Peers, ties: pd.DataFrame | None = None) -> Peers:
        peers = pupils if isinstance(pupils, Peers) else cls(pupils)
        return peers if ties is None else cls(peers.students, Ties.of(ties))

    def __len__(self) -> int:
        return len(self.origin[1])

    @cached_property
    def students(self) -> pd.DataFrame:
        return self.table if self.taken_from is None else self.table.take(self.taken_from[1])

    def take(self, rows: IntArray) -> Peers:
        whole, own = self.taken_from or (self, None)
        among_all = np.asarray(rows) if own is None else own[rows]
        return Peers(self.table, self.ties, (whole, among_all))

    @property
    def origin(self) -> tuple[Peers, IntArray]:
        """All the pupils who are known, and the rows of these among them."""
        return self.taken_from or (self, np.arange(len(self.table)))

    @cached_property
    def positions(self) -> IntArray:
        """Each pupil's position in `ties`; −1 for one who neither named anybody nor was named."""
        if self.taken_from:
            return self.taken_from[0].positions[self.taken_from[1]]
        if self.ties is None:
            return np.full(len(self), -1)
        return self.ties.positions(self.students["student_id"])

    @cached_property
    def previous_classes(self) -> IntArray:
        """A number for each pupil's previous class; −1 for a newcomer."""
        if self.taken_from:
            return self.taken_from[0].previous_classes[self.taken_from[1]]
        if "previous_class" not in self.students:
            return np.full(len(self), -1)
        labels = self.students["previous_class"]
        return pd.factorize(labels.mask(labels.isin([""])))[0].astype(np.int64)

    @cached_property
    def former_class_numbers(self) -> IntArray:
        """Like `previous_classes`, but two schools' or cohorts' classes of one name differ."""
        classes = self.previous_classes
        for name in ("school_id", "cohort") if "school_id" in self.students else ():
            if name in self.students:
                group = pd.factorize(self.students[name], use_na_sentinel=False)[0]
                classes = classes + (classes.max(initial=0) + 1) * group
        return pd.factorize(np.where(self.previous_classes >= 0, classes, np.nan))[0]

    @cached_property
    def former_classes(self) -> list[IntArray]:
        """The rows of each of those classes."""
        numbers = self.former_class_numbers
        return np.split(np.argsort(numbers, kind="stable"), np.bincount(numbers + 1).cumsum())[1:-1]

    @cached_property
    def friendships(self) -> IntArray:
        """(m, 2) the rows of a pupil and of a friend whom they named among these pupils."""
        if self.ties is None:
            return np.empty((0, 2), dtype=np.int64)
        return np.column_stack(among(self.ties.friends, self.positions).nonzero()).astype(np.int64)


def chance_together(labels: IntArray) -> float:
    """The chance that two pupils share a class, when classes of these sizes are drawn by lot."""
    sizes = np.unique(labels, return_counts=True)[1]
    return float(sizes @ (sizes - 1) / max(len(labels) * (len(labels) - 1), 1))


def adjacency(pairs: IntArray, size: int) -> csr_array:
    """(size, size) with a one for each of the (m, 2) pairs, however often it is given."""
    from scipy.sparse import csr_array

    return csr_array((np.ones(len(pairs), np.float32), tuple(pairs.T)), (size, size)).sign()


def among(matrix: csr_array, positions: IntArray) -> csr_array:
    """The rows and columns at `positions`."""
    return matrix[positions][:, positions]


def dense_among(matrix: csr_array, positions: IntArray) -> FloatArray:
    """The rows and columns at `positions`, as a dense array."""
    rows, columns = _dense_rows(matrix, positions)
    return rows[:, np.searchsorted(columns, positions)]


def in_common(matrix: csr_array, positions: IntArray) -> FloatArray:
    """(n, n) how many columns the rows at `positions` share."""
    rows = _dense_rows(matrix, positions)[0]
    return rows @ rows.T


def _dense_rows(matrix: csr_array, positions: IntArray) -> tuple[FloatArray, IntArray]:
    """The rows at `positions`, with only their own columns and those that they use.

    SciPy's indexing would take ten times as long for one class.
    """
    starts, ends = matrix.indptr[:-1][positions], matrix.indptr[1:][positions]
    row = np.repeat(np.arange(len(positions)), ends - starts)
    entries = np.arange(len(row)) + (ends - np.cumsum(ends - starts))[row]
    columns = np.union1d(matrix.indices[entries], positions)
    rows = np.zeros((len(positions), len(columns)), matrix.dtype)
    rows[row, np.searchsorted(columns, matrix.indices[entries])] = matrix.data[entries]
    return rows, columns


def _check_table(table: pd.DataFrame) -> None:
    if not isinstance(table, pd.DataFrame) or not set(_ENDS) <= set(table.columns):
        raise InputError(
            "Previous ties are a table with the columns student_id, other_id and optionally tie."
        )
    if (empty := table[_ENDS].isna().any(axis=1)).any():
        raise InputError(f"The previous tie in row {empty.idxmax()} lacks a pupil. Remove the row.")
    if "tie" in table and (strange := set(table["tie"].dropna()) - {FRIEND, CONFLICT, ""}):
        raise InputError(f"A tie is {FRIEND} or {CONFLICT}, not {listed(map(str, strange), 3)}.")


def _text(ids: pd.Series) -> pd.Series:
    """Ids as text, also those of a column that pandas made floats because it had gaps."""
    text = ids.astype("str")
    return text.str.removesuffix(".0") if pd.api.types.is_float_dtype(ids) else text
