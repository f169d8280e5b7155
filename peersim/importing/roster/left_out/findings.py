"""A roster's rows, and what can be found against some of them."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from peersim.files.sheet import Sheet
from peersim.importing.columns.headers import Layout
from peersim.importing.roster.identity import Identity

# Leavers and totals are rare, so a sign of them that marks more than this share of the rows may
# mean something else.
MOST_SHARE = 1 / 3
FEW = 4


class Finding(NamedTuple):
    """Rows that may not be pupils. `selector` is how `keep` and `leave_out` name them.

    Rows that are not `sure` to be none are kept with a warning, unless the finding `stops`.
    """

    rows: pd.Index
    reason: str
    sure: bool
    selector: str | None = None
    column: str | None = None
    stops: bool = False


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows of a roster, and the headers that may say who is a pupil."""

    sheet: Sheet
    who: Identity
    layout: Layout
    headers: Sequence[str]
    traits: Collection[str]
    """Headers that the user asked for. "Active" is then a trait, and no reason to leave out."""

    @property
    def ids(self) -> pd.Series:
        return self.who.ids(self.sheet)

    @property
    def names(self) -> pd.Series:
        return self.who.names["name"]
