"""The report's account of a placed intake."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from peersim.files.problems import counted, listed
from peersim.importing.district.requests import Unused
from peersim.network import FriendshipModel
from peersim.report.place.lottery import Planning, about_lottery
from peersim.report.place.schools import (
    SchoolState,
    common_warnings,
    details_of,
    figures_table,
)
from peersim.report.sections import Block, Heading, Section
from peersim.report.tables import Table
from peersim.school.district.summary import SchoolSummary
from peersim.school.prediction import reason_against

_MOST_QUOTED = 50
_TOTALS = (
    "pupils",
    "classes",
    "rules_broken",
    "wishing",
    "wishes_met",
    "avoid_pairs",
    "avoid_together",
)


def place_section(
    schools: Sequence[SchoolState],
    unused: Sequence[Unused],
    model: FriendshipModel | None,
    planning: Planning,
    warnings: Sequence[str],
) -> tuple[Section, dict[str, float]]:
    """The section, and its figures. Tables go to MLflow, so only paragraphs may name pupils."""
    placed = [school.summary for school in schools if school.summary]
    totals = {name: sum(getattr(school, name) for school in placed) for name in _TOTALS}
    lottery, of_lottery = about_lottery(placed, planning)
    outlook = lottery[0 if planning.lists == 1 else 1]
    gain, of_gain = _about_gain(placed, model)
    tidy, common = figures_table(schools), common_warnings(schools)
    section = Section(
        "The intake",
        (
            *_attention(schools, tidy, common),
            Heading("Predicted gain"),
            gain,
            Heading("The lot"),
            *lottery,
            _every_school(tidy, planning),
        ),
        verdict=(
            f"{len(placed):,} of {counted(len(schools), 'school')} placed: "
            f"{counted(totals['pupils'], 'pupil')} in {counted(totals['classes'], 'class')}.",
            *_about_rules(totals, any(school.changed for school in schools)),
            *_about_balance(placed),
            f"{_need(int((tidy['attention'] != '').sum()))} attention.",
        ),
        findings=(f"{gain} {outlook}" if of_gain else outlook,),
        warnings=(*_about_schools(schools), *_about_unused(unused), *warnings, *common),
    )
    counts = {"schools": len(placed), "schools_failed": len(schools) - len(placed)}
    return section, {**counts, **totals, **of_gain, **of_lottery}


def _need(schools: int) -> str:
    return (
        f"{schools:,} schools need" if schools > 1 else f"{'One' if schools else 'No'} school needs"
    )


def _about_rules(totals: dict[str, int], changed: bool) -> list[str]:
    broken, met, wishing = totals["rules_broken"], totals["wishes_met"], totals["wishing"]
    sentences = [
        f"The lists break {counted(broken, 'hard rule')}." if broken else "Every hard rule is kept."
    ]
    if changed:
        sentences.append("That is for the pupils and rules at the draw, which have since changed.")
    if wishing:
        sentences.append(f"Of the {wishing:,} pupils who made a wish, {met:,} have one met.")
    if pairs := totals["avoid_pairs"]:
        apart = pairs - totals["avoid_together"]
        sentences.append(f"Of the {pairs:,} pairs to keep apart if possible, {apart:,} are apart.")
    return sentences


def _about_balance(placed: Sequence[SchoolSummary]) -> list[str]:
    girls = [school.girls_gap for school in placed if school.girls_gap is not None]
    prior = [school.prior_gap for school in placed if school.prior_gap is not None]
    points = counted(math.ceil(100 * max(girls, default=0)), "percentage point")
    gaps = [f"{points} in the share of girls"] if girls else []
    gaps += (
        [f"{math.ceil(100 * max(prior)) / 100:.2f} SD in mean prior achievement"] if prior else []
    )
    return [f"Two classes of one school differ by at most {' and '.join(gaps)}."] if gaps else []


def _about_schools(schools: Sequence[SchoolState]) -> list[str]:
    kinds = {
        "No lists were made for {}. The report and schools.csv have each one's question. Mend the "
        "input and run again with the same output_dir, which places only these.": [
            school.name for school in schools if school.summary is None
        ],
        "The input of {} has changed since the draw, and the lists were kept as they were. Make "
        "small changes in the workbook; the report names any pupils who came or went. To give "
        "up a school's lists and draw again, add 'place.redraw=[SCHOOL]'.": [
            school.name for school in schools if school.changed and school.rows
        ],
        "Today's input of {} gives no lists, so the earlier ones stand. The report and "
        "schools.csv have each one's question.": [
            school.name for school in schools if school.summary and school.question
        ],
        "{} was not drawn again, since its input is as at its last draw. Take it out of "
        "place.redraw, or the next change to its input will draw it again.": [
            school.name for school in schools if school.idle_redraw and not school.question
        ],
        "The roster no longer has {}, whose lists are still in every file.": [
            school.name for school in schools if not school.rows
        ],
        "The lot was drawn again for {}, and the earlier workbooks are in replaced/. A study "
        "holds only if that was not because somebody disliked the first lists.": [
            school.name for school in schools if school.times_drawn > 1
        ],
    }
    return [text.format(listed(names, 8)) for text, names in kinds.items() if names]


def _about_unused(unused: Sequence[Unused]) -> list[str]:
    nobody = [request for request in unused if not request.school_id]
    warnings = []
    if nobody:
        warnings.append(
            f"The lists leave out {counted(len(nobody), 'row')} of rules or wishes in which nobody "
            f"is in the roster. The first is {nobody[0].file}, row {nobody[0].row}, and "
            "unused_requests.csv has each."
        )
    if crossing := len(unused) - len(nobody):
        warnings.append(
            f"The lists leave out {counted(crossing, 'request')} about a pupil of another school. "
            "unused_requests.csv has each, and the schools' workbooks do not."
        )
    return warnings


def _attention(
    schools: Sequence[SchoolState], tidy: pd.DataFrame, common: list[str]
) -> list[Block]:
    needy = tidy[tidy["attention"] != ""].sort_values("placed", kind="stable")
    if needy.empty:
        return ["No school needs attention."]
    cells = pd.DataFrame({"School": needy["school_id"], "Why": needy["attention"]})
    details = [
        f"{school.name}: {' '.join(said)}"
        for school in sorted(schools, key=lambda school: not school.question)
        if (said := details_of(school, common))
    ]
    rest = ["schools.csv has the others."] if len(details) > _MOST_QUOTED else []
    table = Table(
        "place_attention", "Schools that need attention", cells, needy[["school_id", "attention"]]
    )
    return [table, *details[:_MOST_QUOTED], *rest]


def _about_gain(
    placed: Sequence[SchoolSummary], model: FriendshipModel | None
) -> tuple[str, dict[str, float]]:
    gains = [(school.gain, school.pupils) for school in placed if school.gain]
    if not gains:
        reason = (model and reason_against(model)) or "no friendship model was given"
        return f"No gain is predicted, because {reason}. The classes were made alike.", {}
    sizes, first = [pupils for _, pupils in gains], gains[0][0]
    ends = np.array([[gain.points, gain.low, gain.high] for gain, _ in gains], dtype=float)
    # Every school's gain uses the same estimate of the peer effect β, so its error does not shrink
    # with more schools. The ends of the intervals are therefore averaged, and not narrowed.
    mean, low, high = np.average(ends, axis=0, weights=sizes)
    sds = f" ({mean / first.outcome_sd:.3f} SD)" if first.outcome_sd else ""
    text = (
        f"The model predicts a gain of {mean:.3g} outcome points{sds} a pupil over random classes"
    )
    if np.isnan([low, high]).any():
        text += ", if β is as assumed."
    elif np.isinf([low, high]).any():
        text += ", but the study cannot bound it."
    else:
        text += f", with a 95% interval of {low:.3g} to {high:.3g}."
    text += " That is a prediction, which no trial has confirmed."
    return text, {"gain": mean, "gain_low": low, "gain_high": high}


def _every_school(tidy: pd.DataFrame, planning: Planning) -> Table:
    def shown(name: str, form: str) -> list[str]:
        return ["" if pd.isna(value) else format(value, form) for value in tidy[name]]

    share = (tidy["wishes_met"] / tidy["wishing"].where(tidy["wishing"] > 0)).astype(float)
    columns = {
        "School": tidy["school_id"].tolist(),
        "Pupils": [pupils or "not placed" for pupils in shown("pupils", ",d")],
        "Classes": shown("classes", "d"),
        # Rounded down, so that 100% means everybody.
        "Wish met": ["" if np.isnan(value) else f"{int(100 * value)}%" for value in share],
        "Gap in girls": shown("girls_gap", ".0%"),
        "Gap in prior": shown("prior_gap", ".2f"),
        "Gain": shown("gain", "z.4f"),
        "Same classmates": shown("shared_classmates", ".0%"),
    }
    note = (
        "Wish met is the share of the pupils who made a wish that have one of their friends in "
        "their class. A gap is between the highest and the lowest class: in the share of girls, "
        "and in SDs of prior achievement."
    )
    if tidy["gain"].notna().any():
        note += " Gain is predicted for the average pupil, in points of the outcome."
    if planning.lists > 1:
        note += " Same classmates is the share that two of the school's lists have in common."
    cells = pd.DataFrame({name: values for name, values in columns.items() if any(values)})
    return Table("place_schools", "Every school", cells, tidy, note)
