"""Step 3 in the report: what regrouping would gain, how sure that is, and the paper's measure."""

import numpy as np
import pandas as pd

from peersim.assign.gains import words
from peersim.assign.gains.caveats import meaning_of_gain, objection
from peersim.assign.gains.gain import gain_columns
from peersim.assign.protocol.options import PolicyOptions
from peersim.assign.protocol.policies import PolicyResults
from peersim.assign.protocol.school import schools_to_assign
from peersim.data.cohort import Cohort
from peersim.data.peer_effect import PeerEffect
from peersim.files.problems import counted
from peersim.network import FriendshipModel
from peersim.report.policies.decision import decide
from peersim.report.policies.equity import (
    equity_finding,
    equity_warnings,
    frontier_blocks,
    group_blocks,
)
from peersim.report.policies.friendships import friendship_blocks, friendship_warnings
from peersim.report.policies.lists import Lists
from peersim.report.policies.one_school import display_blocks
from peersim.report.policies.unusual import unusual_classes
from peersim.report.sections import Block, Chart, Heading, Section
from peersim.report.style import GREY, PALETTE, figure_style, new_figure
from peersim.report.tables import Table


def policies_section(
    results: PolicyResults,
    cohort: Cohort,
    model: FriendshipModel,
    effect: PeerEffect,
    options: PolicyOptions,
) -> Section:
    """The section holds no pupil's id or row, so it can be shared."""
    lists = Lists(results, cohort, effect, options)
    unusual_blocks, unusual_warnings = unusual_classes(lists)
    with figure_style():
        blocks = (
            *_introduction(lists),
            *_gain_blocks(lists),
            *group_blocks(lists),
            *friendship_blocks(lists),
            *frontier_blocks(lists),
            *unusual_blocks,
            *_improvement_blocks(lists),
            *display_blocks(lists, model),
        )
    return Section(
        title="Step 3: what better class lists would gain",
        blocks=blocks,
        findings=_findings(lists),
        warnings=(
            *_warnings(lists),
            *equity_warnings(lists),
            *friendship_warnings(lists),
            *unusual_warnings,
        ),
        caveat=lists.caveat,
        decision=decide(lists),
    )


def _findings(lists: Lists) -> tuple[str, ...]:
    if not lists.has_effect:
        return (words.NOTHING_TO_OPTIMISE,)
    lowest, *fairer = lists.featured
    sd = lists.effect.outcome_sd
    gain = lists.gain(lowest)
    found = "found by a reversed search, which lowers exposure," if lists.reversal else "found"
    if fairer:
        found = f"with an equity weight of {lowest:g}{', ' + found if lists.reversal else ''}"
    change = "change the average pupil's outcome by"
    if lists.effect.lower_is_better:
        change = "give the average pupil a gain, which is a fall in the outcome, of"
    sentences = [
        f"Compared with random classes, the lists {found} are predicted to {change} "
        f"{words.with_interval(gain)}, using {words.beta_name(lists.effect)}.",
        words.in_perspective(gain),
        *(
            f"With an equity weight of {equity:g} the gain is "
            f"{words.amount(lists.gain(equity).points, sd)}."
            for equity in fairer
        ),
    ]
    if lists.cohort.simulated:
        truth = lists.results.improvement.set_index("equity")["true_gain"]
        true = " and ".join(words.amount(truth[equity], sd) for equity in lists.featured)
        sentences.append(f"The simulation's true {'gains are' if fairer else 'gain is'} {true}.")
    return (*sentences, *equity_finding(lists))


def _warnings(lists: Lists) -> tuple[str, ...]:
    policies = lists.results.policies
    warnings = list(words.doubts_about_beta(lists.effect, lists.gain(lists.featured[0])))
    if against := f"{objection(lists.effect)} {lists.reversal}".strip():
        warnings.append(against)
    if lists.has_effect and not policies["scorers"].any():
        warnings.append(words.who_scored(0))
    effect, options = lists.effect, lists.options
    if options.method == "ga" and effect.headline and options.searched(effect) is effect:
        warnings.append(
            "The paper's estimate of β and the within-class estimate differ in sign. The lists and "
            "their percentages follow the within-class one. For the paper's, run again with "
            "effects.gain_beta=headline."
        )
    if (missed := policies[policies["unmet_safeguards"] > 0]).size:
        warnings.append(
            f"A safeguard could not be met in {counted(len(missed), 'list')} of "
            f"{counted(missed['school_id'].nunique(), 'school')}. The notes in policies.csv say "
            "which, and by how much. Check those lists before you use them."
        )
    return tuple(warnings)


def _introduction(lists: Lists) -> list[Block]:
    options, single = lists.options, schools_to_assign(lists.cohort)[1]
    schools = len(lists.results.totals)
    search = "peersim's strongest search"
    if options.method == "ga":
        search = "the paper's genetic algorithm (GA, or AFGA when it has an equity weight)"
    aim = f". {lists.reversal}" if lists.reversal else " to make the most of that exposure."
    skipped = f" Left out, for having one class: {counted(single, 'school')}." if single else ""
    return [
        f"The {counted(lists.pupils, 'pupil')} of {counted(schools, 'school')} were "
        "regrouped within their school, into as many classes as it has now, of equal size and "
        f"with a fair share of girls and boys.{skipped} {words.EXPOSURE} The lists were chosen by "
        f"{search}{aim} A higher equity weight gives up some of the average gain for a smaller "
        f"spread of exposure.{_safeguards(options)}"
    ]


def _safeguards(options: PolicyOptions) -> str:
    groups = ["the lowest quarter by prior achievement"] * options.protect_lowest
    groups += [f'the group "{name}"' for name in options.protect]
    demands = (
        [f"no pupil's exposure is below {options.floor:g}"] if options.floor is not None else []
    )
    demands += [f"{group} does no worse than in random classes" for group in groups]
    return f" The search also required that {', and that '.join(demands)}." if demands else ""


def _gain_blocks(lists: Lists) -> list[Block]:
    scorers, sd = int(lists.results.policies["scorers"].max()), lists.effect.outcome_sd
    unit = "in standard deviations (SD) of the outcome"
    if not sd:
        unit = "in outcome points, since there is no outcome from which to take an SD"
    return [
        Heading("How much the average pupil gains"),
        f"Each list is compared with the mean of {lists.options.random_lists} random lists for the "
        f"same school. Gains are predictions, {unit}. {words.who_scored(scorers)} "
        f"{words.ONLY_THROUGH_FRIENDS} {meaning_of_gain(lists.effect)}".strip(),
        _gain_table(lists, scorers),
    ]


def _gain_table(lists: Lists, scorers: int) -> Table:
    sd, means = lists.effect.outcome_sd, lists.results.improvement
    gains = pd.DataFrame([gain_columns(lists.gain(equity)) for equity in means["equity"]])
    others = means[["exposure_gain", "chooser_gain", "true_gain", "spread", "class_spread"]]
    tidy = pd.concat([means[["method", "equity"]], gains, others], axis=1)
    unit = words.unit_of(sd)
    columns = {
        "Lists": [lists.label(equity) for equity in tidy["equity"]],
        f"Gain ({unit})": [words.signed(gain, sd) for gain in tidy["gain"]],
        "95% interval": [words.interval(r.gain_low, r.gain_high, sd) for r in tidy.itertuples()],
        "In points": [words.signed(gain) if sd else "" for gain in tidy["gain"]],
        f"By the chooser ({unit})": [
            words.signed(gain, sd) if scorers else "" for gain in tidy["chooser_gain"]
        ],
        f"True gain ({unit})": [words.signed(gain, sd) for gain in tidy["true_gain"]],
        "Spread": [f"{spread:.0%}" for spread in tidy["spread"]],
    }
    note = (
        f"{words.beta_in_words(lists.effect, lists.options.beta_by)} "
        f"{words.WHAT_THE_INTERVAL_HOLDS} Spread is the SD of exposure within a school, as a "
        "share of that in random classes."
    )
    if scorers:
        note += " The chooser is the fit of the model that chose the lists, and it flatters them."
    if lists.cohort.simulated:
        note += " The true gain uses the simulation's own friendships and β."
    cells = pd.DataFrame({name: cells for name, cells in columns.items() if any(cells)})
    return Table("gains", "Predicted gain over random classes", cells, tidy, note)


def _improvement_blocks(lists: Lists) -> list[Block]:
    tidy = lists.results.improvement[["method", "equity", "q05", "median", "mean"]]
    headers = {"q05": "5% quantile", "median": "Median", "mean": "Mean"}
    cells = tidy[list(headers)].map(lambda value: f"{value:.2f}".replace("-", "−"))
    cells.insert(0, "Lists", [lists.papers_label(equity) for equity in tidy["equity"]])
    note = f"Over all schools, with {counted(lists.options.replicates, 'replicate')} in each."
    raw = " The prior is on its raw scale here, so they can be of any size."
    turned = " Since a lower outcome is better here, the sign of β is turned first."
    return [
        Heading("The paper's measure"),
        "The paper reports the percentage by which a list raises the mean of β times exposure "
        "above that of one random list (R1), as scored by the model that chose it. These are not "
        "percentages of achievement: they depend on where the prior's scale starts, and on the "
        f"luck of R1.{turned if lists.effect.lower_is_better else ''}"
        f"{raw if lists.cohort.prior_scale == 'raw' else ''}",
        Table(
            "improvement",
            "Improvement over one random list (%)",
            cells.rename(columns=headers),
            tidy,
            note,
        ),
        _improvement_chart(lists),
    ]


def _improvement_chart(lists: Lists) -> Chart:
    policies = lists.results.policies.dropna(subset="improvement_pct")
    policies = policies[policies["replicate"] > 0]
    weights = lists.options.equity
    figure = new_figure(0.8 + 0.65 * len(weights))
    panels = figure.subplots(len(weights), sharex=True, sharey=True, squeeze=False)[:, 0]
    count = int(np.clip(3 * np.sqrt(len(policies) / len(weights)), 10, 60))
    bins = np.histogram_bin_edges([0.0, *policies["improvement_pct"]], count).tolist()
    for position, (axes, equity) in enumerate(zip(panels, weights, strict=True)):
        values = policies["improvement_pct"][policies["equity"] == equity]
        axes.hist(values, bins, histtype="stepfilled", color=PALETTE[position % len(PALETTE)])
        axes.axvline(0, color=GREY, linewidth=0.8, linestyle=":")
        axes.axvline(values.median(), color="black", linewidth=1)
        axes.set_ylabel(lists.papers_label(equity), rotation=0, ha="right", va="center")
        axes.set_yticks([])
        axes.spines["left"].set_visible(False)
    panels[-1].set_xlabel("Improvement over one random list (%)")
    caption = (
        "The paper's improvement in every school and replicate. The solid line is the median; "
        "left of the dotted line, the one random list happened to be better."
    )
    return Chart("improvement", caption, figure)
