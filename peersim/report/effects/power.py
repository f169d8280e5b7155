"""The report of the study of power."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, PercentFormatter

from peersim.effects.options import HEADLINE, WITHIN_CLASS
from peersim.effects.simulation.power import Power
from peersim.files.problems import counted
from peersim.report.sections import Chart, Section
from peersim.report.style import BLUE, GREY, ORANGE, figure_style, new_figure
from peersim.report.tables import Table

_NAMES = {WITHIN_CLASS: "Within-class estimate", HEADLINE: "The paper's estimate"}
_USUAL_GAINS = (0.01, 0.03)
_COLOURS = {WITHIN_CLASS: BLUE, HEADLINE: ORANGE}


def power_section(power: Power) -> Section:
    draws = int(power.summary["draws"].iloc[0])
    among = " among their own lists" if power.own_lists else ""
    return Section(
        title="What a study could detect",
        blocks=(
            f"The pupils of {counted(power.schools, 'school')} with two or more classes were put "
            f"into classes by lot{among}, given simulated outcomes, and analysed as in step 2, "
            f"{draws:,} times. {power.assumptions}",
            _chart(power),
            _table(power),
            "β is the effect of exposure as this friendship model predicts it. If the model is "
            "far from the real friendships, that effect is smaller than the effect of real "
            "friends, and the study needs more schools. The paper's estimate also responds to an "
            "effect of the whole class, so what it detects need not be an effect of friends.",
        ),
        findings=(_finding(power), *_about_whole_schools(power)),
        warnings=tuple(problem for problem in power.draws["problem"].unique() if problem),
    )


def _finding(power: Power) -> str:
    def of(row: dict[Hashable, Any]) -> str:
        least, needed = row["detectable_beta"], row["schools_needed"]
        found = f"detects β = {least:.3g} or more" if least < math.inf else "cannot detect any β"
        needs = f", and needs about {_count(needed)} schools for β = {power.beta:.3g}"
        return found + needs * math.isfinite(needed)

    within, *papers = map(of, power.summary.to_dict("records"))
    other = papers[0] if papers else "needs a plain lottery"
    return (
        f"With {counted(power.schools, 'school')} and {power.target:.0%} power, the within-class "
        f"estimate {within}; the paper's estimate {other}."
    )


def _about_whole_schools(power: Power) -> tuple[str, ...]:
    if math.isnan(least := power.by_whole_schools):
        return ()
    verdict = "cannot detect" if least > _USUAL_GAINS[1] else "could at best just detect"
    return (
        f"Comparing whole schools with and without optimised lists {verdict} their gain. Even if "
        f"schools differed by nothing else, these would show only a gain of {least:.2f} SD or "
        f"more, and predicted gains are {_USUAL_GAINS[0]} to {_USUAL_GAINS[1]} SD.",
    )


def _table(power: Power) -> Table:
    tidy, beta = power.summary, power.beta
    cells = {
        "Estimator": tidy["spec"].map(_NAMES),
        "Detectable β": [f"{b:.3g}" if b < math.inf else "none" for b in tidy["detectable_beta"]],
        f"Power at β = {beta:.3g}": tidy["power"].map("{:.0%}".format),
        f"β = {beta / 2:.3g}": tidy["schools_needed_half"].map(_count),
        f"β = {beta:.3g}": tidy["schools_needed"].map(_count),
        f"β = {beta * 2:.3g}": tidy["schools_needed_double"].map(_count),
    }
    return Table(
        "power",
        f"What a 5% test detects in {power.target:.0%} of studies",
        pd.DataFrame(cells),
        tidy,
        "Schools are like those of the data, and have two or more classes formed by lot. No "
        f"count is below {power.least_schools}, the fewest by which errors are clustered.",
        groups=((f"With {counted(power.schools, 'school')}", 2), ("Schools needed for", 3)),
    )


def _count(schools: float) -> str:
    return f"{schools:,.0f}" if math.isfinite(schools) else "no number"


@figure_style()
def _chart(power: Power) -> Chart:
    figure = new_figure(3.2)
    left, right = figure.subplots(1, 2)
    summary = power.summary.replace(np.inf, np.nan)
    betas = np.linspace(0, 1.3 * np.nanmax([power.beta, *summary["detectable_beta"]]), 200)
    most = 2 * np.nanmax([50, power.schools, *summary["schools_needed"]])
    schools = np.geomspace(power.least_schools, max(most, 2 * power.least_schools), 100)
    for spec in summary["spec"]:
        left.plot(betas, power.chance(spec, betas), color=_COLOURS[spec], label=_NAMES[spec])
        right.plot(schools, power.detectable_with(spec, schools), color=_COLOURS[spec])
    guide = {"color": GREY, "linewidth": 0.8, "linestyle": ":"}
    left.axhline(power.target, **guide)
    left.axvline(power.beta, **guide)
    left.set(xlabel="True β", ylim=(0, 1.02), xlim=(0, betas[-1]))
    left.set_ylabel(f"Power with {counted(power.schools, 'school')}")
    left.yaxis.set_major_formatter(PercentFormatter(1))
    right.axhline(power.beta, **guide)
    right.axvline(power.schools, **guide)
    right.set(xlabel="Schools", ylabel="Smallest detectable β", xscale="log", yscale="log")
    for axis in (right.xaxis, right.yaxis):
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
        axis.set_minor_formatter(NullFormatter())
    figure.legend(loc="outside upper center", ncols=2)
    caption = (
        "Left: how often the 95% interval lies above zero. Right: the β that is found in "
        f"{power.target:.0%} of studies. Dotted lines mark that share, the effect to be found and "
        "the data's own number of schools."
    )
    return Chart("power", caption, figure)
