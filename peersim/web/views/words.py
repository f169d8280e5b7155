"""Short wordings that suit a card or a status line."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from peersim.arrays import IntArray
from peersim.assign.gains.words import amount
from peersim.errors import InputError
from peersim.files.problems import counted
from peersim.school.facts.moves import Changes, changes
from peersim.school.record.recording import is_made
from peersim.school.record.schema import Key, Record
from peersim.school.wording.summary import capitalised
from peersim.school.year_group import YearGroup
from peersim.web.views.settings import LABELS

# Patterns for the terms of the manual and the terminal, each with the page's word for teachers.
_TERMS = {
    r"\b(the|a) prior\b(?! achievement)": "attainment",
    r"\bThe prior\b": "Attainment",
    r"\bprior( achievement)?\b": "attainment",
    r"\bPrior( achievement)?\b": "Attainment",
    r"\bpriors\b": "marks",
    r"\bquantiles?\b( from 0 to 1)?": "ranks from 0 to 1",
    r"\bstudent_id\b": "the pupil’s id",
    r"\bprevious_class\b": "the previous class",
    r" \(row [^()]*(added on the page|friends file|locked)\)": "",
}
_QUOTED = re.compile(r'("[^"\n]*"|“[^”\n]*”)')
_CONTROLS = {
    "balance": "a tick under “Spread evenly”",
    "columns": "the column’s menu",
    "read as": "the column’s menu",
    "rule columns": "the column’s menu",
    "model": "“Model” under “Files”",
    "max size": "“Largest size”",
}


def class_title(name: int | str) -> str:
    return f"Class {name}" if str(name).isdecimal() else str(name)


def for_staff(text: str) -> str:
    """A message of `peersim.school` in the page's own terms. What it quotes from a file stays."""

    def control(found: re.Match[str]) -> str:
        label = LABELS.get(found[1].replace(" ", "_"))
        return f"the setting “{label}”" if label else _CONTROLS.get(found[1], found[0])

    pieces = _QUOTED.split(re.sub(r'the setting "([a-z ]+)"', control, text))
    for at in range(0, len(pieces), 2):
        for term, word in _TERMS.items():
            pieces[at] = re.sub(term, word, pieces[at])
        for name in (name for name in LABELS if "_" in name):
            pieces[at] = pieces[at].replace(name, f"“{LABELS[name]}”")
    return "".join(pieces)


@contextmanager
def about_pupils(record: Record) -> Iterator[None]:
    """Within the block, a fault in the record's own cells is not placed in a file's row."""
    try:
        yield
    except InputError as error:
        place = re.escape(record.table.place)
        error.args = (re.sub(rf"(?m)^{place}(, row \d+)?, column", "Column", str(error)),)
        raise


def labels_of(year: YearGroup) -> tuple[str, ...]:
    return _labels(year.ids, year.roster.names["name"].tolist())


def names_of(record: Record) -> dict[Key, str]:
    ids, names = ([getattr(one, x) for one in record.pupils.values()] for x in ("id", "name"))
    return dict(zip(record.pupils, _labels(ids, names), strict=True))


def hints_of(year: YearGroup) -> list[str]:
    """For a pupil who has a namesake, some cells in which they differ."""
    cells, namesakes, hints = year.roster.sheet.cells, defaultdict(list), [""] * len(year.ids)
    for at, name in enumerate(year.plain_names):
        namesakes[name].append(at)
    others = cells.drop(columns=year.roster.headers["student_id"])
    for group in (group for group in namesakes.values() if len(group) > 1):
        rows = others.iloc[group].to_dict("records")
        telling = [header for header in others if len({row[header] for row in rows}) > 1][:3]
        for at, row in zip(group, rows, strict=True):
            hints[at] = ", ".join(f"{header}: {row[header] or 'empty'}" for header in telling)
    return hints


def _labels(ids: Sequence[str], names: Sequence[str]) -> tuple[str, ...]:
    """Each pupil's name, with the id only where that is needed to tell two apart."""
    times = Counter(names)
    return tuple(
        name
        if name and times[name] == 1
        else pupil
        if not name or is_made(pupil, name)
        else f"{name} ({pupil})"
        for pupil, name in zip(ids, names, strict=True)
    )


def effects_of(year: YearGroup, before: IntArray, after: IntArray) -> str:
    """What a move did, with the first rule that it broke."""
    if (before == after).all():
        return ""
    found = changes(year, before, after)
    return " ".join([effects(year, found), *(f"Broken: {plainly(x)}." for x in found.breaks[:1])])


def effects(year: YearGroup, found: Changes) -> str:
    breaks, mends, wishes, avoided, gain = found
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
    return capitalised("; ".join(map(str, parts))) + "."


def _more(change: int, noun: str) -> str:
    return counted(abs(change), f"{'more' if change > 0 else 'fewer'} {noun}")


def plainly(text: str) -> str:
    """A rule in words, without the place that it came from."""
    return for_staff(re.sub(r" \(row \d+[^()]*\)$", "", text))
