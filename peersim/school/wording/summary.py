"""The tables of a summary as staff read them, for the terminal and the workbook alike."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from peersim.assign.gains import words
from peersim.files.problems import counted
from peersim.school.facts import ListFacts
from peersim.school.year_group import with_name

Kind = Literal["text", "count", "number", "change", "decimal", "gain", "share"]
SIDE_BY_SIDE = 8
"""The most classes that fit across a page."""

_SERVES = {
    "rule": "Brings the lists nearer to a rule",
    "safeguard": "Brings the lists nearer to a safeguard",
    "balance": "Brings the lists nearer to an even spread or a cap",
}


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
    rows, sexes = lists.classes, lists.classes[["girls", "boys"]].any(axis=None)
    means = lists.balance[(lists.balance["role"] == "prior") & lists.balance["level"].isna()]
    ranked = len(means) > 0 and not _is_mean_prior(lists, means[: len(rows)])
    about_ranks = "Prior is achievement as a place in the year group, from 0 (lowest) to 1."
    unlucky = lists.wishes["class"][~lists.wishes["met"]].value_counts()
    return _part(
        "Classes",
        ("Class", "text", rows["class"]),
        ("Pupils", "count", rows["pupils"]),
        ("Girls", "count", rows["girls"] if sexes else None),
        ("Boys", "count", rows["boys"] if sexes else None),
        ("Mean prior", "decimal", rows["mean_prior"]),
        ("Mean exposure", "decimal", rows.get("mean_exposure")),
        (
            "No wish met",
            "count",
            rows["class"].map(unlucky).fillna(0) if len(lists.wishes) else None,
        ),
        remark=about_ranks if ranked else "",
    )


def balance_part(lists: ListFacts) -> Part:
    """What the table of classes lacks: a column a class if they fit, or else the extremes."""
    labels, values = _balance_rows(lists)
    if len(lists.classes) <= SIDE_BY_SIDE:
        columns = zip(map(str, lists.classes["class"]), zip(*values, strict=True), strict=False)
        return _part(
            "Balance by class",
            ("Class", "text", labels),
            *((name, "number", own) for name, own in columns),
        )
    known = [[value for value in row if not pd.isna(value)] for row in values]
    return _part(
        "Balance",
        ("In one class", "text", labels),
        ("Lowest", "number", map(min, known)),
        ("Highest", "number", map(max, known)),
        remark="A workbook (.xlsx) gives every class on its sheet “Balance”.",
    )


def whole_balance_part(lists: ListFacts) -> Part:
    """A row a class, for when they are too many to stand side by side."""
    labels, values = _balance_rows(lists)
    if not labels or len(lists.classes) <= SIDE_BY_SIDE:
        return _part("")
    rows = zip(labels, values, strict=True)
    return _part(
        "Balance by class",
        ("Class", "text", lists.classes["class"]),
        *((label, "number", own) for label, own in rows),
    )


def _balance_rows(lists: ListFacts) -> tuple[list[str], list[list[Any]]]:
    labels, values, count = [], [], len(lists.classes)
    for start in range(0, len(lists.balance), count):
        rows = lists.balance.iloc[start : start + count]
        role, column, level = rows.iloc[0][["role", "column", "level"]]
        is_mean = pd.isna(level)
        if role == "sex" or (is_mean and _is_mean_prior(lists, rows)):
            continue
        labels.append(f"{column}: {'mean' if is_mean else level}")
        values.append([value if is_mean else int(value) for value in rows["value"].tolist()])
    return labels, values


def _is_mean_prior(lists: ListFacts, rows: pd.DataFrame) -> bool:
    return np.allclose(rows["value"], lists.classes["mean_prior"], equal_nan=True)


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
        ("Group", "text", rows["group"].map(capitalised)),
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
    return _part(
        "Swaps that would help most",
        ("Swap", "text", [f"{r.first} in {r.first_class}" for r in rows.itertuples()]),
        ("With", "text", [f"{r.second} in {r.second_class}" for r in rows.itertuples()]),
        (f"Gain ({words.unit_of(_sd(lists))})", "gain", rows["gain"] / (_sd(lists) or 1.0)),
        ("Wishes", "change", rows["wishes_gained"].where(rows["wishes_gained"] != 0)),
        ("Pairs parted", "change", rows["pairs_parted"].where(rows["pairs_parted"] != 0)),
        ("Mends", "text", [r.mends or _SERVES.get(str(r.serves)) for r in rows.itertuples()]),
        remark="Make them in this order. Hard rules come first, then safeguards, the soft rules "
        "in their order of priority, and gain weighed against evenness.",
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


def friends_part(lists: ListFacts) -> Part:
    rows = lists.pupils[lists.pupils["wishes"] > 0]
    order = rows["class"].map({name: at for at, name in enumerate(lists.classes["class"])})
    rows = rows.iloc[np.lexsort((order, rows["friends"] > 0))]
    return _part(
        "Each pupil's friends in the class",
        ("Pupil", "text", rows["pupil"]),
        ("Class", "text", rows["class"]),
        ("Wishes met", "count", rows["friends"]),
        ("Friends in the class", "text", rows["friends_in_class"]),
        ("Friends elsewhere", "text", rows["friends_elsewhere"]),
        remark="Friends are those whom a pupil wished for. Pupils without one come first.",
    )


def avoided_part(lists: ListFacts) -> Part:
    rows = lists.avoided.sort_values("apart", kind="stable")
    return _part(
        "Pairs to keep apart if possible",
        ("Result", "text", rows["apart"].map({True: "apart", False: "SAME CLASS"})),
        ("Pupil", "text", [f"{r.first} in {r.first_class}" for r in rows.itertuples()]),
        ("And", "text", [f"{r.second} in {r.second_class}" for r in rows.itertuples()]),
    )


def columns_part(lists: ListFacts) -> Part:
    rows = lists.columns
    return _part(
        "How each column was used", ("Column", "text", rows["column"]), ("Use", "text", rows["use"])
    )


def left_out_part(lists: ListFacts) -> Part:
    rows = lists.left_out
    return _part(
        "Rows of the roster that were not placed",
        ("Who", "text", map(with_name, rows["student_id"], rows["name"])),
        ("Row", "text", rows["row"]),
        ("Why", "text", rows["reason"]),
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


def capitalised(text: str) -> str:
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
