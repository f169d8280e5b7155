"""The tables of a summary as staff read them, for the terminal and the workbook alike."""

from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

from peersim.files.problems import counted
from peersim.report.policies import words
from peersim.school.facts import ListFacts

Kind = Literal["text", "count", "change", "decimal", "gain", "share"]


@dataclass(frozen=True, eq=False)
class Column:
    header: str
    kind: Kind
    values: list[Any]


@dataclass(frozen=True, eq=False)
class Part:
    """A table with a title. A value is None where a cell is empty."""

    title: str
    columns: tuple[Column, ...]
    remark: str = ""

    def __len__(self) -> int:
        return len(self.columns[0].values) if self.columns else 0


def title(lists: ListFacts) -> str:
    return f"{counted(len(lists.table), 'pupil')} in {counted(len(lists.classes), 'class')}"


def classes_part(lists: ListFacts) -> Part:
    rows = lists.classes
    return _part(
        "Classes",
        ("Class", "text", rows["class"]),
        ("Pupils", "count", rows["pupils"]),
        ("Girls", "count", rows["girls"]),
        ("Boys", "count", rows["boys"]),
        ("Mean prior", "decimal", rows["mean_prior"]),
        ("Mean exposure", "decimal", rows.get("mean_exposure")),
    )


def unusual_part(lists: ListFacts) -> Part:
    if "unusual" not in lists.classes:
        return _part("")
    rows = lists.classes[lists.classes["unusual"] != ""]
    return _part(
        "Classes outside the model's training range",
        ("Class", "text", rows["class"]),
        ("What is unusual", "text", rows["unusual"]),
    )


def groups_part(lists: ListFacts) -> Part:
    if lists.groups is None:
        return _part("")
    rows = lists.groups
    return _part(
        "Who gains and who loses",
        ("Group", "text", rows["group"].map(_capitalised)),
        ("Pupils", "count", rows["pupils"]),
        *_gain_columns(lists, rows),
        ("Lose", "share", rows["share_losing"]),
        remark="Quarters are of prior achievement. “Lose” is the share predicted to do worse than "
        "in random classes.",
    )


def frontier_part(lists: ListFacts) -> Part:
    if lists.frontier is None:
        return _part("")
    rows = lists.frontier
    return _part(
        "The choice between gain and evenness",
        ("Equity", "text", rows["equity"].map("{:g}".format)),
        ("Spread", "share", rows["spread"]),
        *_gain_columns(lists, rows),
        ("Lowest quarter", "gain", rows["lowest_quarter_gain"] / (_sd(lists) or 1.0)),
        ("Lose", "share", rows["share_losing"]),
        ("Wish met", "share", rows["wish_share"]),
        remark="Spread is the SD of exposure among pupils; random classes have 100%. The lists of "
        "each row are in the file whose name ends in its equity weight.",
    )


def swaps_part(lists: ListFacts) -> Part:
    if lists.swaps is None:
        return _part("")
    rows = lists.swaps
    scorer = " Their gains are those of the model that suggests them." * (lists.gain is not None)
    return _part(
        "Swaps that would help most",
        ("Swap", "text", [f"{r.first} in {r.first_class}" for r in rows.itertuples()]),
        ("With", "text", [f"{r.second} in {r.second_class}" for r in rows.itertuples()]),
        (f"Gain ({words.unit_of(_sd(lists))})", "gain", rows["gain"] / (_sd(lists) or 1.0)),
        ("Wishes", "change", rows["wishes_gained"].where(rows["wishes_gained"] != 0)),
        ("Mends", "text", rows["mends"]),
        remark="Make them in this order. Rules come first, then safeguards, wishes, and gain "
        f"weighed against evenness.{scorer}",
    )


def rules_part(rules: pd.DataFrame, heading: str) -> Part:
    rows = rules.sort_values("kept", kind="stable")
    return _part(
        heading,
        ("Result", "text", rows["kept"].map({True: "kept", False: "BROKEN"})),
        ("Rule", "text", rows["rule"]),
        ("Row in rules", "count", rows["row"]),
        ("Demand", "text", rows["demand"]),
    )


def wishes_part(lists: ListFacts) -> Part:
    rows = lists.wishes[~lists.wishes["met"]]
    return _part(
        "Pupils with no wish met",
        ("Pupil", "text", rows["pupil"]),
        ("Class", "text", rows["class"]),
        ("Wished for", "text", rows["wished_for"]),
    )


def flags_part(lists: ListFacts) -> Part:
    rows = lists.flags
    return _part(
        "Pupils placed despite missing values",
        ("Pupil", "text", rows["pupil"]),
        ("Class", "text", rows["class"]),
        ("Missing", "text", rows["missing"]),
    )


def _sd(lists: ListFacts) -> float | None:
    return lists.gain.outcome_sd if lists.gain else None


def _gain_columns(lists: ListFacts, rows: pd.DataFrame) -> list[tuple[str, Kind, Any]]:
    sd = _sd(lists)
    ends = [words.interval(row.gain_low, row.gain_high, sd) for row in rows.itertuples()]
    return [
        (f"Gain ({words.unit_of(sd)})", "gain", rows["gain"] / (sd or 1.0)),
        ("95% interval", "text", ends),
    ]


def _capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def _part(heading: str, *columns: tuple[str, Kind, Any], remark: str = "") -> Part:
    """Columns with nothing in them are left out."""
    filled = [
        Column(header, kind, [None if pd.isna(value) or value == "" else value for value in values])
        for header, kind, values in columns
        if values is not None
    ]
    kept = (column for column in filled if any(value is not None for value in column.values))
    return Part(heading, tuple(kept), remark)
