"""Groups of pupils: those whose gains are reported, and those that a safeguard protects."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from peersim.arrays import BoolArray, FloatArray, IntArray
from peersim.assign.gains.gain import Betas, Gain, gain_columns
from peersim.assign.gains.interval import scored
from peersim.data.yes_no import YES
from peersim.errors import InputError
from peersim.files.problems import listed, quoted
from peersim.files.spelling import fold

QUARTERS = ("lowest quarter", "second quarter", "third quarter", "highest quarter")
_NUMBERS = {"": 1.0, "yes": 1.0, "no": 0.0}


def pupil_groups(
    quarters: IntArray, female: FloatArray, protected: dict[str, BoolArray]
) -> dict[str, BoolArray]:
    """The groups whose gains are reported. Some may be empty."""
    return {
        "all pupils": np.ones(len(quarters), dtype=bool),
        **{name: quarters == quarter for quarter, name in enumerate(QUARTERS)},
        "prior unknown": quarters < 0,
        "girls": female == 1,
        "boys": female == 0,
        "other or unknown sex": np.isnan(female),
        **{f"protected: {name}": members for name, members in protected.items()},
    }


def group_names(protected: Iterable[str]) -> list[str]:
    """The keys of `pupil_groups`."""
    nobody = np.zeros(0, dtype=np.int64)
    return list(pupil_groups(nobody, np.zeros(0), dict.fromkeys(protected, nobody > 0)))


@dataclass(frozen=True, eq=False)
class GroupTotals:
    """All that is needed of the pupils to say who gains. The `sums` of schools can be added.

    Attributes:
        sums: (groups, 3 + m, g) for the pupils with each row of `Betas.table`: their number, how
            many of them lose, and their changes in exposure by each network.
    """

    names: Sequence[str]
    sums: FloatArray
    betas: Betas

    @classmethod
    def of(cls, changes: FloatArray, groups: dict[str, BoolArray], betas: Betas) -> "GroupTotals":
        """From `Measures.changes`, as the mean over its lists."""
        losing = (scored(changes) * betas.values < 0).mean(axis=0)
        values = np.vstack([np.ones_like(losing), losing, changes.mean(axis=1)])
        members = np.array(list(groups.values()))[:, None]
        return cls(list(groups), betas.sums(np.where(members, values, 0.0)), betas)

    def gain(self, group: int = 0) -> Gain:
        return self.betas.gain_of_sums(self.sums[group, 2:], self.sums[group, 0])

    def table(self, fewest: int = 1) -> pd.DataFrame:
        """A row for each group of at least `fewest` pupils."""
        return pd.DataFrame(
            {
                "group": self.names[group],
                "pupils": int(pupils),
                "exposure_gain": scored(np.array(changes)) / pupils,
                **gain_columns(self.gain(group)),
                "share_losing": losing / pupils,
            }
            for group, (pupils, losing, *changes) in enumerate(self.sums.sum(axis=2))
            if pupils >= fewest
        )


def group_column(name: str) -> str:
    """The column behind a group that is named as `COLUMN` or `COLUMN=VALUE`."""
    return name.partition("=")[0].strip()


def named_groups(students: pd.DataFrame, names: Iterable[str]) -> dict[str, BoolArray]:
    """The members of each group. `COLUMN` alone means the pupils with yes, or 1, in it."""
    return {name: _members(students, name) for name in names}


def check_groups(students: pd.DataFrame, names: Iterable[str]) -> None:
    """Raise InputError if a group has nobody in it, which is more likely a slip than a wish."""
    for name, members in named_groups(students, names).items():
        if not members.any():
            column = students[group_column(name)].replace("", np.nan).dropna()
            values = column.map("{:g}".format) if is_numeric_dtype(column) else column
            raise InputError(
                f"No pupil is in the group {quoted(name)}. Name it as "
                f"COLUMN=VALUE; this column holds {listed(values.unique()) or 'nothing'}."
            )


def _members(students: pd.DataFrame, name: str) -> BoolArray:
    if group_column(name) not in students:
        raise InputError(
            f"The group {quoted(name)} cannot be protected: there is no column "
            f"{quoted(group_column(name))}. The columns are {listed(students.columns, 40)}."
        )
    column, value = students[group_column(name)], name.partition("=")[2].strip().casefold()
    if is_numeric_dtype(column):
        number = _NUMBERS.get(value, pd.to_numeric(value, errors="coerce"))
        return column.to_numpy(np.float64, na_value=np.nan) == number
    words = column.astype("str").fillna("").str.casefold()
    return (words == value if value else words.map(fold).isin(YES)).to_numpy(bool)
