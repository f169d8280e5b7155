"""Step 2's figures."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import chdtri

from peersim.effects.channels.analysis import WHOLE_CLASS
from peersim.effects.channels.checks import CONTROLLED
from peersim.effects.estimators.regressions import ALPHA
from peersim.effects.inference.permutation import PermutationTest
from peersim.effects.options import CHANNELS, FURTHER_TABLES, HEADLINE, WITHIN_CLASS
from peersim.effects.results import Effects
from peersim.effects.summary import Summary
from peersim.effects.terms import PEER, term_label, trait_words
from peersim.effects.wording.labels import RANDOM_EFFECTS, estimate_label
from peersim.report.sections import Chart
from peersim.report.style import BLUE, GREEN, GREY, ORANGE, SKY, VERMILION, figure_style, new_figure

_PAPERS_ERRORS = (
    f"The grey intervals use the paper's errors, and can be far too short. {RANDOM_EFFECTS}"
)


def estimates_chart(effects: Effects) -> Chart:
    """The main figure."""
    shown = [
        *_within_class_lines(),
        (CHANNELS, PEER, BLUE),
        (CHANNELS, WHOLE_CLASS, GREEN),
        *_papers_lines(effects, further=False),
    ]
    ours = "Blue is the effect of friends, and green that of the whole class. "
    caption = (
        "An effect can be told from zero if its line does not cross zero. "
        f"{ours if effects.within_class else ''}The paper's method (black) cannot tell friends "
        f"from classmates. {_PAPERS_ERRORS}"
    )
    return Chart("effects_estimates", caption, _intervals(effects, shown))


def robustness_chart(effects: Effects) -> Chart:
    shown = [*_within_class_lines(), *_papers_lines(effects, further=True)]
    ours = "The within-class estimate (blue) is the one to quote. " if effects.within_class else ""
    caption = (
        f"{ours}The paper's method with valid errors (black) stands beside its robustness "
        f"columns, each named by its estimator and further control. {_PAPERS_ERRORS}"
    )
    return Chart("effects_robustness", caption, _intervals(effects, shown))


def _within_class_lines() -> list[tuple[str, str, str]]:
    specs = [WITHIN_CLASS, *(f"{WITHIN_CLASS}_{name}" for name in CONTROLLED)]
    return [(spec, PEER, BLUE) for spec in specs]


def _papers_lines(effects: Effects, *, further: bool) -> list[tuple[str, str, str]]:
    columns = specifications(effects, further=further)
    return [(HEADLINE, PEER, "black"), *((spec, PEER, GREY) for spec in columns)]


def specifications(effects: Effects, *, further: bool) -> list[str]:
    """Those that were estimated: of the paper's further tables, or of all the others."""
    chosen = effects.options.chosen
    return [
        name
        for name in chosen
        if name in effects.regressions and (chosen[name].table in FURTHER_TABLES) == further
    ]


@figure_style()
def _intervals(effects: Effects, shown: list[tuple[str, str, str]]) -> Figure:
    """A line for each spec and term in `shown` that was estimated, in its colour."""
    rows = pd.DataFrame(shown, columns=["spec", "term", "colour"]).merge(effects.estimates)
    labels = [
        estimate_label(spec, term, instrumented=effects.headline.instrumented)
        for spec, term in zip(rows["spec"], rows["term"], strict=True)
    ]
    figure = new_figure(1.0 + 0.2 * len(rows))
    axes = figure.subplots()
    ends = np.append(
        rows[["ci_low", "estimate", "ci_high"]].to_numpy(), [0.0, effects.true_beta or 0]
    )
    low, high = ends[np.isfinite(ends)].min(), ends[np.isfinite(ends)].max()
    limits = low - 0.05 * (high - low), high + 0.05 * (high - low)
    colours = rows["colour"].tolist()
    positions = np.arange(len(rows)) + 0.5 * (rows["colour"] != rows["colour"].shift()).cumsum()
    axes.hlines(positions, rows["ci_low"].clip(*limits), rows["ci_high"].clip(*limits), colours)
    axes.scatter(rows["estimate"], positions, s=18, c=colours, zorder=3)
    unknown = rows["ci_low"].isna()
    for point in zip(rows["estimate"][unknown], positions[unknown], strict=True):
        axes.annotate("no interval", point, (6, 0), textcoords="offset points", va="center")
    axes.axvline(0, color="black", linewidth=0.7)
    if effects.true_beta is not None:
        of_friends = positions[rows["term"] == PEER]
        truth = np.full(len(of_friends), effects.true_beta)
        axes.scatter(truth, of_friends, 90, VERMILION, marker="|", label="True effect of friends")
        figure.legend(loc="outside upper right")
    axes.set_yticks(positions, labels)
    axes.get_yticklabels()[0].set_fontweight("bold")
    axes.set(
        xlim=limits,
        ylim=(positions.max() + 0.6, positions.min() - 0.6),
        xlabel=f"Effect on the outcome of a unit of {trait_words(effects.options.peer_trait)}, "
        "with its 95% interval",
    )
    return figure


@figure_style()
def permutation_chart(test: PermutationTest) -> Chart:
    figure = new_figure(2.0)
    axes = figure.subplots()
    axes.hist(test.reshuffled, bins=40, color=SKY, label="Pupils reshuffled within schools")
    axes.axvline(test.statistic, color=VERMILION, linewidth=2, label="The actual classes")
    axes.set(
        xlabel="How alike classmates are in prior achievement (Jochmans' T)", ylabel="Reshuffles"
    )
    figure.legend(loc="outside upper center", ncols=2)
    caption = (
        "If classes were drawn by lot, the line falls among the reshuffles. "
        "Far to the right, they were sorted."
    )
    return Chart("effects_permutation", caption, figure)


@figure_style()
def likelihood_ratio_chart(tests: pd.DataFrame) -> Chart:
    critical = float(chdtri(1, ALPHA))
    figure, panels = _panels(tests, "Likelihood-ratio χ²")
    bins = np.linspace(0, max(tests["statistic"].max(), 1.5 * critical), 25)
    for axes, part in panels:
        axes.hist(part["statistic"], bins=bins.tolist(), color=BLUE)
        axes.axvline(critical, color="black")
    caption = (
        "Likelihood-ratio tests: does one class, drawn from each school, hold its share of the "
        "pupils above the trait's median? The line is the 5% critical value. The test ignores "
        "that class sizes are fixed, and so rejects less often than 5% under a lottery."
    )
    return Chart("effects_likelihood_ratio", caption, figure)


@figure_style()
def pearson_chart(tests: pd.DataFrame) -> Chart:
    figure, panels = _panels(tests, "p-value")
    for axes, part in panels:
        axes.hist(part["p_value"], bins=20, range=(0, 1), color=BLUE)
        axes.axvline(ALPHA, color="black")
    caption = (
        "Pearson's χ² test of class against each trait, split at its median, within each school. "
        "Under a lottery the p-values spread evenly, and one in twenty falls left of the line."
    )
    return Chart("effects_pearson", caption, figure)


@figure_style()
def age_chart(summary: Summary) -> Chart:
    figure = new_figure(2.2)
    axes = figure.subplots()
    axes.hist(
        summary.school_age_variances, bins=20, density=True, color=SKY, label="Within a school"
    )
    axes.axvline(summary.age_variance, color=VERMILION, linestyle="--", label="Among all pupils")
    axes.set(xlabel="Variance of age", ylabel="Density of schools")
    figure.legend(loc="outside upper center", ncols=2)
    return Chart("effects_age", "The variance of age within each school, and overall.", figure)


@figure_style()
def identification_chart() -> Chart:
    nodes = {
        "class": ("Classmates'\npriors (z)", (0.09, 0.5), "black"),
        "mean": ("Classmates' mean\nprior (instrument)", (0.34, 0.5), "black"),
        "friends": ("Friends' prior\n(exposure)", (0.62, 0.5), "black"),
        "outcome": ("Outcome", (0.91, 0.5), "black"),
        "hidden": ("The pupil's unobserved traits", (0.77, 0.9), ORANGE),
        "climate": ("Pace, rivalry and discussion in class", (0.5, 0.09), GREEN),
    }
    figure = new_figure(1.9)
    axes = figure.subplots()
    axes.set_axis_off()
    boxes = {
        name: axes.text(
            *at,
            text,
            ha="center",
            va="center",
            bbox={"boxstyle": "round,pad=0.5", "fc": "white", "ec": colour},
        )
        for name, (text, at, colour) in nodes.items()
    }
    for colour, arrows in {
        "black": [("class", "mean"), ("mean", "friends"), ("friends", "outcome")],
        ORANGE: [("hidden", "friends"), ("hidden", "outcome")],
        GREEN: [("class", "climate"), ("climate", "outcome")],
    }.items():
        for start, end in arrows:
            patches = {
                "patchA": boxes[start].get_bbox_patch(),
                "patchB": boxes[end].get_bbox_patch(),
            }
            arrow = {"arrowstyle": "-|>", "color": colour, **patches}
            axes.annotate("", nodes[end][1], nodes[start][1], arrowprops=arrow, zorder=4)
    axes.text(0.775, 0.54, "β", ha="center")
    caption = (
        "How the paper identifies β. The instrument removes the bias from a pupil's choice of "
        "friends (orange). It does not remove paths from classmates that bypass friends (green), "
        "which the robustness tables try to control for."
    )
    return Chart("effects_identification", caption, figure)


def _panels(tests: pd.DataFrame, label: str) -> tuple[Figure, list[tuple[Axes, pd.DataFrame]]]:
    """A panel for each trait, titled with how many of its schools reject."""
    traits = list(tests.groupby("trait", sort=False))
    across = min(len(traits), 3 if len(traits) in (5, 6, 9) else 4)
    down = math.ceil(len(traits) / across)
    figure = new_figure(0.4 + 1.6 * down)
    panels = []
    for position, (trait, part) in enumerate(traits, 1):
        axes = figure.add_subplot(down, across, position)
        rejections = (part["p_value"] < ALPHA).sum()
        axes.set_title(f"{term_label(str(trait))}\n{rejections} of {len(part)} reject")
        axes.locator_params(axis="y", integer=True)
        panels.append((axes, part))
    figure.supxlabel(label, fontsize="medium")
    figure.supylabel("Schools", fontsize="medium")
    return figure, panels
