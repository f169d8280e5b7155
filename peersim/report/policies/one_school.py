"""The paper's close look at one school: Q matrices and histograms of exposure."""

import numpy as np
import pandas as pd

from peersim.arrays import FloatArray, IntArray
from peersim.assign.protocol.options import PolicyOptions
from peersim.assign.protocol.school import study_rows
from peersim.data.friendship import exposure_in_classes, friendship
from peersim.files.problems import quoted
from peersim.network import FriendshipModel
from peersim.report.policies.lists import Lists
from peersim.report.sections import Block, Chart, Heading
from peersim.report.style import DIVERGING, PAGE_WIDTH, SKY, new_figure

_MOST_CLASSES = 6
_QUARTILES = {0.25: ("-.", "25%"), 0.5: (":", "median"), 0.75: ("--", "75%")}


def display_blocks(lists: Lists, model: FriendshipModel) -> list[Block]:
    blocks: list[Block] = []
    for number, school in enumerate(shown_schools(lists.results.policies, lists.options), start=1):
        blocks += _display(lists, model, school, "" if number == 1 else f"_{number}")
    if not blocks:
        return []
    return [
        Heading("A closer look"),
        "Schools are shown in order of how near they are to the median size, whatever their "
        "results. The figures compare a school's actual classes with the first replicate's lists, "
        "as the model that chose those lists sees them.",
        *blocks,
    ]


def shown_schools(policies: pd.DataFrame, options: PolicyOptions) -> list[str]:
    """The schools whose class lists the report draws."""
    sizes = dict(zip(policies["school_id"].tolist(), policies["pupils"].tolist(), strict=True))
    return typical_schools(sizes)[: options.displays]


def typical_schools(sizes: dict[str, int]) -> list[str]:
    """Schools by their distance from the median size; ties keep the order of the data."""
    median = np.median(list(sizes.values()))
    return sorted(sizes, key=lambda school: abs(sizes[school] - median))


def pair_effects(utility: FloatArray, prior: FloatArray) -> FloatArray:
    """The paper's Q for one class: q_ij = Ω_ij z̃_j + Ω_ji z̃_i, with z̃ about the class's mean."""
    known = ~np.isnan(prior)
    centred = np.where(known, prior - np.nansum(prior) / max(known.sum(), 1), 0.0)
    received = friendship(utility, known) * centred
    return received + received.T


def _display(lists: Lists, model: FriendshipModel, school: str, suffix: str) -> list[Block]:
    cohort, assignments = lists.cohort, lists.results.assignments
    rows = study_rows(cohort, school)
    order = np.lexsort((cohort.column("prior")[rows], cohort.column("female")[rows]))
    peers = cohort.peers(rows[order])
    utility, prior = model.choosing_utility(peers), peers.students["prior"].to_numpy()
    policies = {"Actual": np.unique(cohort.class_codes[rows[order]], return_inverse=True)[1]}
    first = assignments[(assignments["school_id"] == school) & (assignments["replicate"] == 1)]
    for equity in lists.featured:
        labels = first["class"][first["equity"] == equity].to_numpy()
        policies[lists.papers_label(equity)] = labels[order] - 1
    place = f"school {quoted(school)}"
    return [
        _heat_maps(f"pair_effects{suffix}", place, utility, prior, policies),
        _histograms(f"exposure{suffix}", place, utility, prior, policies),
    ]


def _heat_maps(
    name: str, place: str, utility: FloatArray, prior: FloatArray, policies: dict[str, IntArray]
) -> Chart:
    classes = int(policies["Actual"].max()) + 1
    shown = min(classes, _MOST_CLASSES)
    members = [
        np.flatnonzero(labels == label) for label in range(shown) for labels in policies.values()
    ]
    matrices = [pair_effects(utility[np.ix_(rows, rows)], prior[rows]) for rows in members]
    limit = np.quantile(np.abs(np.concatenate([q.ravel() for q in matrices])), 0.995) or 1.0
    side = min(2.15, 8.5 / shown)
    figure = new_figure(shown * side + 0.3, min(PAGE_WIDTH, len(policies) * side + 1.3))
    panels = figure.subplots(shown, len(policies), squeeze=False)
    for axes, matrix in zip(panels.flat, matrices, strict=True):
        image = axes.imshow(matrix, DIVERGING, vmin=-limit, vmax=limit, interpolation="nearest")
        axes.set(xticks=[], yticks=[], frame_on=False)
    for axes, label in zip(panels[0], policies, strict=True):
        axes.set_title(label)
    for number, axes in enumerate(panels[:, 0], start=1):
        axes.set_ylabel(f"Class {number}")
    figure.colorbar(image, ax=panels, shrink=0.7, extend="both", label="Pair effect on exposure")
    some = f" The first {shown} of its {classes} classes are shown." if shown < classes else ""
    caption = (
        f"What each pair of classmates does for each other in {place} (the paper's Q), on one "
        "scale. Purple pairs are likely friends above their class's average prior, and orange "
        f"ones are below it. Boys come first, then girls, each by rising prior.{some}"
    )
    return Chart(name, caption, figure)


def _histograms(
    name: str, place: str, utility: FloatArray, prior: FloatArray, policies: dict[str, IntArray]
) -> Chart:
    exposures = [exposure_in_classes(utility, prior, labels) for labels in policies.values()]
    exposures = [exposure[~np.isnan(exposure)] for exposure in exposures]
    bins = np.histogram_bin_edges(np.concatenate(exposures), 30).tolist()
    figure = new_figure(0.9 + 0.95 * len(policies))
    panels = figure.subplots(len(policies), sharex=True, sharey=True)
    for axes, label, exposure in zip(panels, policies, exposures, strict=True):
        axes.hist(exposure, bins, histtype="stepfilled", color=SKY)
        axes.set_ylabel(label, rotation=0, ha="right", va="center", labelpad=10)
        axes.locator_params(axis="y", integer=True, nbins=3)
        for share, (style, text) in _QUARTILES.items() if len(exposure) else ():
            axes.axvline(np.quantile(exposure, share), color="black", ls=style, lw=1, label=text)
    panels[-1].set_xlabel("Exposure: the average prior achievement of a pupil's likely friends")
    figure.legend(*panels[-1].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    caption = (
        f"The number of pupils at each level of exposure in {place}, with the quartiles. A tail to "
        "the left is a group of pupils whose likely friends are all weak."
    )
    return Chart(name, caption, figure)
