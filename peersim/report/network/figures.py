"""Step 1's figures."""

import math
import textwrap
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from peersim.arrays import FloatArray, IntArray
from peersim.data.cohort import Cohort
from peersim.data.friendship import friendship
from peersim.data.survey import MAX_FRIENDS, answer_probabilities
from peersim.network import Evaluation, FriendshipModel
from peersim.network.classrooms import INTERCEPTS, SLOPES
from peersim.network.training.jobs import Trial
from peersim.report.sections import Chart
from peersim.report.style import BLUE, GREY, ORANGE, SEQUENTIAL, figure_style, new_figure

_Map = tuple[str, FloatArray, FloatArray]
"""A title, a class's utilities, and its pupils' `female`, in the order of the picture."""

_HOW_TO_READ = (
    "Each row is a pupil, and darker cells are likelier best friends (the paper's Ω). Pupils are "
    "ordered by sex, then by prior achievement. Dark blocks are groups that keep together, and "
    "dark columns are popular pupils."
)
_TERMS = {
    "loss": "Total loss",
    "bias2": "Bias²",
    "variance": "Variance",
    "homophily": "Homophily penalty",
    "transitivity": "Transitivity penalty",
    "answers": "Log loss of answers",
    "nominations": "Log loss of named friends",
    "shrinkage": "Shrinkage penalty",
}
_WEIGHTS = {
    "variance_weight": "μ (variance)",
    "homophily_weight": "κ (homophily)",
    "transitivity_weight": "λ (transitivity)",
    "shrinkage": "Shrinkage",
}


@figure_style()
def friendship_maps(model: FriendshipModel, shown: dict[str, Cohort]) -> Chart:
    """A class from each cohort under its title, and in a simulation the last one's true Ω."""
    maps = [_map(title, model, cohort) for title, cohort in shown.items()]
    last = list(shown.values())[-1]
    if last.truth is not None:
        truth = last.truth.utility(_typical_class(last))
        maps.append(("Its true network", truth, maps[-1][2]))
    return Chart("friendship_heat_maps", f"Predicted friendships. {_HOW_TO_READ}", _heat_maps(maps))


@figure_style()
def rival_maps(models: Sequence[FriendshipModel], cohort: Cohort) -> Chart:
    maps = [_map(textwrap.fill(model.label, 22), model, cohort) for model in models]
    caption = "The same class under the model in use (left) and under others, on a common scale."
    return Chart("friendship_other_weights", caption, _heat_maps(maps))


@figure_style()
def error_violins(evaluation: Evaluation) -> Chart:
    errors = evaluation.errors[evaluation.errors["question"].isin(evaluation.questions["question"])]
    groups = errors.groupby("question", sort=False)
    figure, panels = _panels(groups.ngroups, columns=5, height=1.8)
    for axes, (question, rounds) in zip(panels, groups, strict=True):
        for position, (column, colour) in enumerate((("model", BLUE), ("uniform", ORANGE))):
            _violin(axes, rounds[column].to_numpy(), position, colour)
        axes.set(
            title=textwrap.fill(str(question).replace("_", " "), 14), xticks=[], xlim=(-0.6, 1.6)
        )
    handles = [Patch(color=BLUE, label="Model"), Patch(color=ORANGE, label="Uniform friendship")]
    figure.legend(handles=handles, loc="outside lower center", ncols=2)
    figure.supylabel("Prediction error", fontsize="medium")
    caption = (
        f"Prediction error in the test classes over {errors['round'].max():,} rounds of drawing "
        "friends, for each question. Lower is better; each panel has its own scale."
    )
    return Chart("prediction_error", caption, figure)


@figure_style()
def answer_lines() -> Chart:
    figure, panels = _panels(MAX_FRIENDS, columns=MAX_FRIENDS, height=1.7)
    for friends, axes in enumerate(panels, start=1):
        counts, answers = np.nonzero(answer_probabilities()[friends])
        axes.plot(counts, INTERCEPTS[friends] + SLOPES[friends] * counts, color=ORANGE)
        axes.plot(counts, answers + 1, "o", color=BLUE, markersize=4)
        axes.set(title=f"Of {friends} named", xticks=counts, yticks=(1, 2, 3), ylim=(0.8, 3.5))
    panels[0].set_ylabel("Answer")
    figure.supxlabel("Friends with the trait", size=9)
    caption = (
        "The possible answers (1 none, 2 one or two, 3 most) for each count of friends, and the "
        "lines g by which the paper's loss approximates them."
    )
    return Chart("answer_lines", caption, figure)


@figure_style()
def loss_curves(history: pd.DataFrame) -> Chart:
    terms = [name for name in _TERMS if name in history]
    figure, panels = _panels(len(terms), columns=5, height=1.8)
    for axes, name in zip(panels, terms, strict=True):
        axes.plot(history["epoch"], history[name], marker="." if len(history) == 1 else "")
        axes.set(title=textwrap.fill(_TERMS[name], 14), xlabel="Epoch")
    caption = "The loss and its terms during training."
    if "homophily" in terms:
        caption += " The penalties are phased in, so the total can rise early on."
    return Chart("training_loss", caption, figure)


@figure_style()
def tuning_scatter(trials: Sequence[Trial]) -> Chart:
    table = pd.DataFrame([{**trial.params, **trial.metrics} for trial in trials])
    chosen, stopped = np.array([trial.chosen for trial in trials]), table["stopped"] > 0
    kinds = (
        ("Stopped early", stopped, {"marker": "x", "color": GREY}),
        ("Ran to the end", ~stopped, {"color": BLUE}),
        ("Chosen", chosen, {"marker": "*", "color": ORANGE, "s": 130}),
        ("First trial", table.index == 0, {"facecolor": "none", "edgecolor": "black", "s": 130}),
    )
    names = [name for name in _WEIGHTS if name in table]
    figure, panels = _panels(len(names), columns=3, height=2.5)
    for axes, name in zip(panels, names, strict=True):
        for label, rows, look in kinds:
            axes.scatter(table[name][rows], table["objective"][rows], label=label, **look)
        axes.set(xlabel=_WEIGHTS[name], xscale="log" if table[name].min() > 0 else "linear")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.tick_params(which="minor", labelbottom=False)
    panels[0].set_ylabel("Validation objective")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return Chart(
        "tuning", "Each trial's score against each of its weights. Lower is better.", figure
    )


def _panels(count: int, columns: int, height: float) -> tuple[Figure, list[Axes]]:
    rows = math.ceil(count / columns)
    figure = new_figure(height * rows + 0.2)
    return figure, [figure.add_subplot(rows, min(count, columns), at + 1) for at in range(count)]


def _violin(axes: Axes, values: FloatArray, position: int, colour: str) -> None:
    if np.ptp(values) > 0:
        axes.violinplot(values, [position], widths=0.85, showextrema=False, facecolor=colour)
    axes.plot(position, values.mean(), "_", color="black")


def _typical_class(cohort: Cohort) -> IntArray:
    """The rows of the class of median size: girls first, each sex by prior achievement."""
    rows = sorted(cohort.classes, key=len)[len(cohort.classes) // 2]
    return rows[np.lexsort((cohort.column("prior")[rows], -cohort.column("female")[rows]))]


def _map(title: str, model: FriendshipModel, cohort: Cohort) -> _Map:
    rows = _typical_class(cohort)
    return title, model.utility(cohort.peers(rows)), cohort.column("female")[rows]


def _heat_maps(maps: Sequence[_Map]) -> Figure:
    figure, panels = _panels(len(maps), columns=4, height=min(3.2, 6.4 / len(maps) + 0.3))
    omegas = [friendship(utility) for _, utility, _ in maps]
    # The colour scale ends at the 99th percentile. If it ended at the maximum, one near-certain
    # friendship would leave every other cell white.
    top = max(np.quantile(np.concatenate([omega.ravel() for omega in omegas]), 0.99), 1e-3)
    for axes, omega, (title, _, female) in zip(panels, omegas, maps, strict=True):
        image = axes.imshow(omega, cmap=SEQUENTIAL, vmin=0, vmax=top, interpolation="nearest")
        axes.set_title(title)
        _label_sexes(axes, female)
    figure.colorbar(image, ax=panels, shrink=0.75, extend="max", label="Chance of best friend")
    return figure


def _label_sexes(axes: Axes, female: FloatArray) -> None:
    groups = {"Girls": np.flatnonzero(female == 1), "Boys": np.flatnonzero(female == 0)}
    middles = {name: rows.mean() for name, rows in groups.items() if len(rows)}
    axes.set_xticks(list(middles.values()), middles)
    axes.set_yticks(list(middles.values()), middles, rotation=90, va="center")
    axes.tick_params(length=0)
    axes.spines[:].set(visible=True, color=GREY, linewidth=0.5)
