"""Who gains and who loses, and the frontier between the average gain and its spread."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.ticker import PercentFormatter

from peersim.assign.gains import words
from peersim.assign.gains.frontier import efficient
from peersim.assign.gains.groups import QUARTERS
from peersim.assign.protocol.policies import pupil_means
from peersim.report.policies.lists import SMALLEST_GROUP, Lists
from peersim.report.sections import Block, Chart, Heading
from peersim.report.style import BLUE, GREY, ORANGE, PALETTE, new_figure
from peersim.report.tables import Table

_SPREADS = {"class_spread": "within classes", "spread": "in the whole school"}
_NOTICEABLE = 0.05


def equity_finding(lists: Lists) -> tuple[str, ...]:
    """A few words on how unevenly the gain falls."""
    gains = lists.group_gains.set_index(["equity", "group"])
    lowest, *fairer = lists.featured
    sd = lists.effect.outcome_sd
    sentence = (
        f"{gains['share_losing'][lowest, 'all pupils']:.0%} of pupils are predicted to do worse "
        "than in random classes"
    )
    if (lowest, QUARTERS[0]) in gains.index:
        weakest = [words.amount(gains["gain"][w, QUARTERS[0]], sd) for w in lists.featured]
        sentence += f". For the lowest quarter by prior achievement the gain is {weakest[0]}"
        sentence += f", or {weakest[1]} with a weight of {fairer[0]:g}" if fairer else ""
        if lists.reversal:
            change = gains["exposure_gain"][lowest, QUARTERS[0]]
            sentence += (
                f". That comes from a reversed search, which counts weaker friends as a gain: "
                f"this quarter's exposure {'falls' if change < 0 else 'rises'} by {abs(change):.2g}"
            )
    return (f"{sentence}.",)


def equity_warnings(lists: Lists) -> tuple[str, ...]:
    """Whether the heaviest weight makes a school less even than the lightest does."""
    spread = lists.results.improvement.set_index("equity")["spread"].sort_index()
    if spread.iloc[-1] <= spread.iloc[0] + _NOTICEABLE:
        return ()
    return (
        f"An equity weight of {spread.index[-1]:g} makes exposure less even across the school, not "
        f"more: its spread is {spread.iloc[-1]:.0%} of that in random classes, against "
        f"{spread.iloc[0]:.0%} at weight {spread.index[0]:g}. The paper's penalty rewards sorting "
        "pupils into unlike classes; assign.spread=school does not.",
    )


def group_blocks(lists: Lists) -> list[Block]:
    protection = "assign.protect_lowest=true does that for the lowest quarter."
    if lists.reversal:
        protection += " It protects the predicted gain, which in a reversed search is not exposure."
    return [
        Heading("Who gains and who loses"),
        "A school has only so many strong classmates, so an average gain is made of larger gains "
        "for some pupils and losses for others. Quarters are of prior achievement within the "
        "school. An equity weight does not itself protect any group; " + protection,
        _group_chart(lists),
        _group_table(lists),
    ]


def frontier_blocks(lists: Lists) -> list[Block]:
    if lists.results.frontier.empty:
        return []
    points = pupil_means(lists.results.frontier)
    points["efficient"] = efficient(points)
    paper = (
        " The paper's penalty counts mostly the spread within each class, which also falls when "
        "like is put with like. So a higher weight need not make the whole school more even; with "
        "assign.spread=school it acts on the whole school alone."
    )
    return [
        Heading("The choice between gain and evenness"),
        "Every school was searched once at each of several equity weights. Which point is best is "
        "a choice of values that the data cannot make. frontier.csv has each school's own points, "
        "and frontier_assignments.csv the class lists of each."
        + ("" if lists.options.spread == "school" else paper),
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
        changes = [words.signed(change) for change in rows["exposure_gain"]]
        columns += [
            *([("Change in exposure", changes)] if lists.reversal else []),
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
    shown = gains[["gain", "gain_low", "gain_high"]].replace([-np.inf, np.inf], np.nan)
    if sd:
        shown = (shown / sd).map(words.places, na_action="ignore")
    figure = new_figure(2.6)
    axes = figure.subplots()
    names, width = gains["group"].unique(), 0.8 / len(weights)
    for position, equity in enumerate(weights):
        rows = shown[gains["equity"] == equity]
        centres = np.arange(len(names)) + (position + 0.5) * width - 0.4
        colour = PALETTE[position % len(PALETTE)]
        axes.bar(centres, rows["gain"], 0.9 * width, label=lists.label(equity), color=colour)
        axes.vlines(centres, rows["gain_low"], rows["gain_high"], "black", linewidth=0.8)
    axes.axhline(0, color="black", linewidth=0.8)
    axes.set_xticks(range(len(names)), [textwrap.fill(n, 9, break_long_words=False) for n in names])
    axes.set_ylabel(f"Predicted gain\n({'places in a hundred' if sd else 'points'})")
    figure.legend(loc="outside upper center", ncols=min(len(weights), 4))
    bounded = shown["gain_low"].notna().any()
    caption = (
        "What each group gains over random classes; a bar below zero is a loss. "
        f"{'Lines are 95% intervals' if bounded else 'The gains have no finite interval'}. "
        "Quarters are of prior achievement."
    )
    if sd:
        caption += " A gain of one place moves a middle pupil past one pupil in a hundred."
    return Chart("who_gains", caption, figure)


def _frontier_table(points: pd.DataFrame, sd: float | None) -> Table:
    unit = words.unit_of(sd)
    gains = {"gain": "Gain", "lowest_quarter_gain": "Lowest quarter", "true_gain": "True gain"}
    columns = {
        "Equity weight": points["equity"].map("{:g}".format),
        **{f"Spread {at}": points[name].map("{:.0%}".format) for name, at in _SPREADS.items()},
        **{
            f"{header} ({unit})": [words.signed(value, sd) for value in points[name]]
            for name, header in gains.items()
            if points[name].notna().any()
        },
    }
    return Table("frontier", "Gain and spread at each equity weight", pd.DataFrame(columns), points)


def _frontier_chart(points: pd.DataFrame, sd: float | None) -> Chart:
    figure = new_figure(3.3)
    panels, scale = figure.subplots(1, 2, sharey=True), sd or 1.0
    colours = colormaps["viridis"](np.linspace(0, 1, len(points)))
    for axes, (name, place) in zip(panels, _SPREADS.items(), strict=True):
        spread, gain = points[name], points["gain"] / scale
        axes.axhline(0, color=GREY, linewidth=0.6)
        axes.plot(spread, gain, color=BLUE, label="Predicted gain", linewidth=1)
        dots = [
            axes.scatter(x, y, 40, color=colour, edgecolors="black", linewidths=0.5, zorder=3)
            for x, y, colour in zip(spread, gain, colours, strict=True)
        ]
        if points["true_gain"].notna().any():
            axes.plot(spread, points["true_gain"] / scale, ".--", c=ORANGE, label="True gain", lw=1)
        axes.plot(1, 0, "D", color=GREY, label="Random classes")
        axes.margins(0.08, 0.12)
        axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        axes.locator_params(axis="x", nbins=5, steps=[1, 2, 5, 10])
        axes.set_xlim(min(axes.get_xlim()[0], 0.97), max(axes.get_xlim()[1], 1.03))
        axes.set_xlabel(f"Spread of exposure {place}")
    panels[0].set_ylabel(f"Average gain ({words.unit_of(sd)})")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    # The equity weights go in a legend, because the points often lie too close for a label each.
    weights = points["equity"].map("{:g}".format)
    figure.legend(dots, weights, title="Equity\nweight", loc="outside right center")
    caption = (
        "The frontier, with points coloured by their equity weight. Higher is a larger average "
        "gain, and further left is more even; random classes have a spread of 100%."
    )
    return Chart("frontier", caption, figure)
