"""Where each school stands, and why it needs attention."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from peersim.files.problems import counted
from peersim.importing.district.requests import Unused
from peersim.school.district.summary import SchoolSummary

_WIDE_GAP = 0.25
"""SDs of the prior between two classes' means. Trials usually count groups within it as alike."""

_FIGURES = (
    *("pupils", "classes", "rules", "rules_broken", "wishing", "wishes_met", "avoid_pairs"),
    *("avoid_together", "girls_gap", "prior_gap", "drawn_search", "distinct_lists"),
    "shared_classmates",
)


@dataclass(frozen=True, kw_only=True)
class SchoolState:
    """One school after a run.

    Attributes:
        rows: Its rows in today's roster.
        summary: None if it has no lists.
        changed: Whether its input is no longer the one from which its lists were made.
        question: Why today's input gives no lists. It may name pupils.
        pupil_changes: Who has come or gone since the draw, in sentences that name pupils.
        idle_redraw: Whether `place.redraw` names it, although it was not sent to be drawn.
        unused: Its requests about pupils of other schools.
        unanswered: Whether it has no row in the district's friends file.
    """

    name: str
    rows: int
    summary: SchoolSummary | None
    workbook: str
    times_drawn: int
    changed: bool
    question: str
    pupil_changes: str
    idle_redraw: bool
    unused: tuple[Unused, ...]
    unanswered: bool


def common_warnings(schools: Sequence[SchoolState]) -> list[str]:
    """Those in every workbook. They are about the district's files or its model."""
    each = [school.summary.warnings for school in schools if school.summary]
    return [text for text in each[0] if all(text in own for own in each)] if each[1:] else []


def details_of(school: SchoolState, common: Sequence[str]) -> list[str]:
    """What its reader must know beyond the figures. This may name pupils."""
    return [*filter(None, [school.question, school.pupil_changes]), *own_warnings(school, common)]


def own_warnings(school: SchoolState, common: Sequence[str]) -> list[str]:
    return (
        [text for text in school.summary.warnings if text not in common] if school.summary else []
    )


def attention(school: SchoolState, common: Sequence[str]) -> list[str]:
    """The reasons, gravest first. They name no pupil."""
    if (found := school.summary) is None:
        return ["not placed"]
    rules = sum(request.rule != "wish" for request in school.unused)
    lonely, warnings = found.wishing - found.wishes_met, len(own_warnings(school, common))
    alike = found.classes > 1 and found.distinct_lists == 1 and found.shared_classmates is not None
    uneven = found.gain is None and (found.prior_gap or 0) > _WIDE_GAP
    reasons = {
        "no longer in the roster": not school.rows,
        "its input has changed since the draw": school.changed and school.rows,
        f"{counted(found.rules_broken, 'hard rule')} broken": found.rules_broken,
        f"drawn {school.times_drawn} times": school.times_drawn > 1,
        f"{counted(found.avoid_together, 'avoid pair')} in one class": found.avoid_together,
        f"{counted(lonely, 'pupil')} with no wish met": lonely,
        f"{counted(rules, 'rule')} about another school's pupil": rules,
        "its classes differ in prior achievement": uneven,
        "nobody in the friends file": school.unanswered,
        "all its lists are the same": alike,
        f"{counted(warnings, 'warning')} in its workbook": warnings,
    }
    return [reason for reason, applies in reasons.items() if applies]


def figures_table(schools: Sequence[SchoolState]) -> pd.DataFrame:
    """A row a school, with nothing about any one pupil."""
    common, rows = common_warnings(schools), []
    for school in schools:
        found, gain = school.summary, school.summary.gain if school.summary else None
        rows.append(
            {
                "school_id": school.name,
                "placed": found is not None,
                "attention": "; ".join(attention(school, common)),
                "workbook": school.workbook,
                **{name: getattr(found, name, None) for name in _FIGURES},
                "times_drawn": school.times_drawn,
                "unused_requests": len(school.unused),
                "gain": gain and gain.points,
                "gain_low": gain and gain.low,
                "gain_high": gain and gain.high,
            }
        )
    return pd.DataFrame(rows).convert_dtypes()


def schools_table(schools: Sequence[SchoolState]) -> pd.DataFrame:
    """`schools.csv`. Its questions and warnings may name pupils."""
    return figures_table(schools).assign(
        question=[school.question for school in schools],
        warnings=["\n".join([x.pupil_changes, *own_warnings(x, ())]).strip() for x in schools],
    )
