"""The pupils of a group that an option names, as COLUMN or COLUMN=VALUE."""

import re

import numpy as np
import pandas as pd

from peersim.arrays import BoolArray
from peersim.assign.gains.groups import check_groups, group_column, named_groups
from peersim.errors import InputError
from peersim.files.problems import listed, quoted
from peersim.files.spelling import fold, plain
from peersim.importing.columns.words import YES_NO
from peersim.importing.roster.reading import Roster

_YES = {word for word, value in YES_NO.items() if value == 1}


def members_of(name: str, roster: Roster, own: str) -> BoolArray:
    """A group, named in the file's words (sex=F), with all who were read alike ("female").

    Args:
        own: The group's column in `roster.students`.
    """
    if roster.kinds.get(own) == "tags":
        return _tagged(name, roster.values(own), group_value(name))
    column = group_column(name)
    typed = roster.students[own].to_frame(column)
    written = roster.original[roster.headers[own]].astype("str").to_frame(column)
    members = named_groups(typed, [name])[name]
    if not is_sex_role(name):
        as_written = named_groups(written, [name])[name]
        # Under any other header, the typed sex need not have the file's codes.
        members = as_written if own == "female" else members | as_written
    if own != "female" and fold(group_value(name)) in _YES - {"y", "t", "1"} | {""}:
        members = members | written[column].fillna("").map(_says_yes).to_numpy(bool)
    if not members.any():
        check_groups(typed if is_sex_role(name) else written, [name])
    return members | typed[column].isin(typed[column][members].dropna()).to_numpy()


def group_value(name: str) -> str:
    return name.partition("=")[2].strip()


def is_sex_role(name: str) -> bool:
    """Whether a group is `female` or `female=no`, whatever header and codes the file has."""
    is_flag = fold(group_value(name)) in ("", "yes", "no", "1", "0")
    return plain(group_column(name)) == "female" and is_flag


def _says_yes(cell: str) -> bool:
    """Several teachers fill in one column: "Ja", "x" and "yes (mornings)" are all a yes."""
    return re.split(r"\s*[(,:;]| [-–] ", fold(cell))[0] in _YES | {"x"}


def _tagged(name: str, tags: pd.Series, tag: str) -> BoolArray:
    """The pupils who have a tag, or without one those who have any."""
    members = np.array([fold(tag) in map(fold, own) if tag else bool(own) for own in tags])
    if not members.any():
        known = listed(sorted({one for own in tags for one in own}))
        raise InputError(f"No pupil is in the group {quoted(name)}. This column holds {known}.")
    return members
