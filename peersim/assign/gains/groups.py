"""Groups of pupils: those whose gains are reported, and those that a safeguard protects."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from peersim.arrays import BoolArray, FloatArray, IntArray
from peersim.assign.gains.gain import Betas, gain_columns
from peersim.assign.gains.interval import scored
from peersim.data.columns.words import YES_NO, translate
from peersim.errors import InputError
from peersim.files.problems import listed, quoted

QUARTERS = ("lowest quarter", "second quarter", "third quarter", "highest quarter")
_NUMBERS = {"": 1.0, "yes": 1.0, "no": 0.0}


def pupil_groups(
    quarters: IntArray, female: FloatArray, protected: dict[str, BoolArray]
) -> dict[str, BoolArray]:
    """The groups whose gains are reported, without the empty ones."""
    groups = {
        "all pupils": np.ones(len(quarters), dtype=bool),
        **{name: quarters == quarter for quarter, name in enumerate(QUARTERS)},
        "prior unknown": quarters < 0,
        "girls": female == 1,
        "boys": female == 0,
        "other or unknown sex": np.isnan(female),
        **{f"protected: {name}": members for name, members in protected.items()},
    }
    return {name: members for name, members in groups.items() if members.any()}


def gains_by_group(changes: FloatArray, groups: dict[str, BoolArray], betas: Betas) -> pd.DataFrame:
    """Who gains and who loses from `Measures.changes`: a row a group."""
    rows = []
    for name, members in groups.items():
        theirs, their_betas = changes[..., members], betas.take(members)
        rows.append(
            {
                "group": name,
                "pupils": int(members.sum()),
                "exposure_gain": scored(theirs).mean(),
                **gain_columns(their_betas.gain(theirs.mean(axis=1))),
                "share_losing": (scored(theirs) * their_betas.values < 0).mean(),
            }
        )
    return pd.DataFrame(rows)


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
    return (words == value if value else translate(words, YES_NO)[0] == 1).to_numpy(bool)
