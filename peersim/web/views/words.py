"""Short wordings that suit a card or a status line."""

import math
from collections.abc import Sequence

import numpy as np

from peersim.arrays import IntArray
from peersim.assign.gains.words import amount
from peersim.files.problems import counted
from peersim.school.facts.moves import changes
from peersim.school.year_group import YearGroup


def class_title(name: int | str) -> str:
    return f"Class {name}" if str(name).isdecimal() else str(name)


def labels_of(year: YearGroup) -> list[str]:
    """Each pupil's name, with the id only where that is needed to tell two apart."""
    names = year.plain_names
    distinct, times = np.unique(names, return_counts=True)
    shared = set(distinct[times > 1])
    return [
        (pupil if pupil.startswith(name) else f"{name} ({pupil})") if name in shared else name
        for pupil, name in zip(year.ids, names, strict=True)
    ]


def effects_of(year: YearGroup, before: IntArray, after: IntArray) -> str:
    """What a move did, with the first rule that it broke."""
    if (before == after).all():
        return ""
    found = changes(year, before, after)
    return " ".join([effects(year, *found), *(f"Broken: {rule}." for rule in found.breaks[:1])])


def effects(
    year: YearGroup,
    breaks: Sequence[str],
    mends: Sequence[str],
    wishes: int,
    avoided: int,
    gain: float,
) -> str:
    parts = [
        breaks and f"breaks {counted(len(breaks), 'rule')}",
        mends and f"mends {counted(len(mends), 'rule')}",
        avoided and f"{_more(avoided, 'pair')} kept apart",
        wishes and f"{_more(wishes, 'pupil')} with a wish met",
    ]
    parts = [part for part in parts if part] or ["no rule or wish is affected"]
    if year.prediction and not math.isnan(gain):
        size = amount(gain, year.prediction.betas.outcome_sd)
        parts.append("gain unchanged" if size.startswith("0 ") else f"gain {size}")
    text = "; ".join(map(str, parts))
    return f"{text[0].upper()}{text[1:]}."


def _more(change: int, noun: str) -> str:
    count = abs(change)
    plural = "s" if count > 1 else ""
    return f"{count:,} {'more' if change > 0 else 'fewer'} {noun}{plural}"


def plainly(year: YearGroup, text: str, pupils: Sequence[int]) -> str:
    """A message about some pupils, with their names as on their cards."""
    for pupil in pupils:
        if year.plain_names.count(name := year.plain_names[pupil]) == 1:
            text = text.replace(year.names[pupil], name)
    return text
