"""The within-class regression as a table, so that other software can repeat or extend it."""

import re
from collections.abc import Container
from itertools import chain, count

import pandas as pd

from peersim.effects.channels.design import ChannelDesign
from peersim.effects.terms import Terms

_LONGEST_NAME = 32
"""Stata's limit."""


def design_frame(terms: Terms, design: ChannelDesign) -> pd.DataFrame:
    """`class_id` numbers the assigned classes through all schools and cohorts, from 1."""
    cohort, rows = terms.cohort, design.rows
    roles = ["student_id", "school_id", *filter(cohort.has, ("cohort", "weight"))]
    columns = {
        "class_id": terms.classes[rows] + 1,
        "outcome": terms.values("outcome")[rows],
        "exposure": design.exposure,
        "instrument": design.lottery.instrument(design.keep),
    }
    for name, values in design.used_controls():
        columns[_variable(f"control_{name}", columns)] = values
    pupils = cohort.students[roles].iloc[rows].reset_index(drop=True)
    return pupils.assign(**columns, simulated=cohort.simulated)


def _variable(name: str, taken: Container[str]) -> str:
    """A new name that a formula or Stata accepts."""
    plain = re.sub(r"\W+", "_", name)
    endings = chain([""], (f"_{number}" for number in count(2)))
    names = (plain[: _LONGEST_NAME - len(ending)] + ending for ending in endings)
    return next(name for name in names if name not in taken)
