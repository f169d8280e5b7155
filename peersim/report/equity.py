"""Who gains and who loses, and the frontier between the average gain and its spread."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from peersim.assign.frontier import efficient
from peersim.assign.gain_groups import QUARTERS
from peersim.assign.protocol import pupil_means
from peersim.report import policies_words as words
from peersim.report.policies_lists import SMALLEST_GROUP, Lists
from peersim.report.sections import Block, Chart, Heading
from peersim.report.style import BLUE, GREY, ORANGE, PALETTE, new_figure
from peersim.report.tables import Table


def equity_finding(lists: Lists) -> tuple[str, ...]:
    """One sentence on how unevenly the gain falls."""
    gains = lists.group_gains.set_index(["equity", "group"])
    lowest, *fairer = lists.featured
    sd = lists.effect.outcome_sd
    sentence = (
        f"{gains['share_losing'][lowest, 'all pupils']:.0%} of pupils are predicted to do worse "
        "than in random classes"
    )
    if (lowest, QUARTERS[0]) in gains.index:
        weakest = [words.amount(gains["gain"][w, QUARTERS[0]], sd) for w in lists.featured]
        sentence += f". For the lowest quarter by prior achievement the change is {weakest[0]}"
        sentence += f", or {weakest[1]} with that weight" if fairer else ""
    return (f"{sentence}.",)


def group_blocks(lists: Lists) -> list[Block]:
    return [
        Heading("Who gains and who loses"),
        "A school has only so many strong classmates, so an average gain is made of larger gains "
        "for some pupils and losses for others. Quarters are of prior achievement within the "
        "school. An equity weight evens out exposure, but does not itself protect any group; "
        "assign.protect_lowest=true does that for the lowest quarter.",
        _group_chart(lists),
        _group_table(lists),
    ]


def frontier_blocks(lists: Lists) -> list[Block]:
    if lists.results.frontier.empty:
        return []
    points = pupil_means(lists.results.frontier)
    points["efficient"] = efficient(points)
    return [
        Heading("The choice between gain and evenness"),
        "Every school was searched once at each of several equity weights. Which point is best is "
        "a choice of values that the data cannot make. frontier.csv has each school's own points, "
        "and frontier_assignments.csv the class lists of each.",
        _frontier_chart(points, lists.effect.outcome_sd),
        _frontier_table(points, lists.effect.outcome_sd),
    ]


def _group_table(lists: Lists) -> Table:
    tidy, sd = lists.group_gains, lists.effect.outcome_sd
    parts = {equity: tidy[tidy["equity"] == equity] for equity in lists.featured}
    first = parts[lists.featured[0]]
    columns = [
        ("Group", [name[0].upper() + name[1:] for name in first["group"]]),
        ("Pupils", [f"{count:,}" for count in first["pupils"]]),
    ]
    for rows in parts.values():
        ends = [words.interval(row.gain_low, row.gain_high, sd) for row in rows.itertuples()]
        columns += [
            (f"Gain ({words.unit_of(sd)})", [words.signed(gain, sd) for gain in rows["gain"]]),
            *([("95% interval", ends)] if any(ends) else []),
            ("Lose", [f"{share:.0%}" for share in rows["share_losing"]]),
        ]
    span = (len(columns) - 2) // len(parts)
    return Table(
        "who_gains",
        "Predicted gain over random classes, by group",
        pd.concat([pd.Series(cells, name=name) for name, cells in columns], axis=1),
        tidy,
        note="“Lose” is the share of the group who are predicted to do worse than in random "
        f"classes. Groups of fewer than {SMALLEST_GROUP} pupils are not shown. The CSV file has "
        "every weight.",
        groups=(("", 1), *((lists.label(equity), span) for equity in parts)),
    )


def _group_chart(lists: Lists) -> Chart:
    gains, weights, sd = lists.group_gains, lists.options.equity, lists.effect.outcome_sd
    figure = new_figure(2.9)
    axes = figure.subplots()
    names, width = gains["group"].unique(), 0.8 / len(weights)
    for position, equity in enumerate(weights):
        axes.bar(
            np.arange(len(names)) + (position + 0.5) * width - 0.4,
            gains["gain"][gains["equity"] == equity] / (sd or 1.0),
            0.9 * width,
            label=lists.label(equity),
            color=PALETTE[position % len(PALETTE)],
        )
    axes.axhline(0, color="black", linewidth=0.8)
    axes.set_xticks(range(len(names)), ["\n".join(name.rsplit(" ", 1)) for name in names])
    axes.set_ylabel(f"Predicted gain ({words.unit_of(sd)})")
    figure.legend(loc="outside upper center", ncols=min(len(weights), 4))
    caption = "The average gain of each group over random classes. A bar below zero is a loss."
    return Chart("who_gains", caption, figure)


def _frontier_table(points: pd.DataFrame, sd: float | None) -> Table:
    unit = words.unit_of(sd)
    gains = {"gain": "Gain", "lowest_quarter_gain": "Lowest quarter", "true_gain": "True gain"}
    columns = {
        "Equity weight": points["equity"].map("{:g}".format),
        "Spread": points["spread"].map("{:.0%}".format),
        **{
            f"{header} ({unit})": [words.signed(value, sd) for value in points[name]]
            for name, header in gains.items()
            if points[name].notna().any()
        },
    }
    return Table("frontier", "Gain and spread at each equity weight", pd.DataFrame(columns), points)


def _frontier_chart(points: pd.DataFrame, sd: float | None) -> Chart:
    figure = new_figure(3.3)
    axes = figure.subplots()
    spread, scale = points["spread"], sd or 1.0
    axes.axhline(0, color=GREY, linewidth=0.6)
    axes.plot(spread, points["gain"] / scale, "o-", color=BLUE, label="Predicted")
    if points["true_gain"].notna().any():
        axes.plot(spread, points["true_gain"] / scale, "s--", color=ORANGE, label="True", ms=4)
    axes.plot(1, 0, "D", color=GREY, label="Random classes")
    axes.margins(0.05, 0.12)
    _label_weights(axes, points["equity"], np.column_stack([spread, points["gain"] / scale]))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.set_xlabel("Predicted spread of exposure among pupils (random classes = 100%)")
    axes.set_ylabel(f"Average gain ({words.unit_of(sd)})")
    figure.legend(loc="outside upper center", ncols=3)
    caption = (
        "The frontier. Each point is labelled with its equity weight; higher is a larger average "
        "gain, and further left is more even."
    )
    return Chart("frontier", caption, figure)


def _label_weights(axes: Axes, weights: pd.Series, places: np.ndarray) -> None:
    """Label each point, unless it would print over an earlier label."""
    extent = np.array([np.ptp(axes.get_xlim()), np.ptp(axes.get_ylim())])
    taken = np.empty((0, 2))
    for weight, place in zip(weights, places, strict=True):
        if not (np.abs(taken - place) / extent < (0.03, 0.05)).all(axis=1).any():
            axes.annotate(f"{weight:g}", place, (0, 6), textcoords="offset points", ha="center")
            taken = np.vstack([taken, place])
