"""Step 2's time and memory by number of schools, and its ML fit beside statsmodels' MixedLM.

Run as `python -m benchmarks.effects`. Times are CPU seconds on one thread, after the imports.
"""

import argparse
import io
import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from statsmodels.regression.mixed_linear_model import MixedLM
from statsmodels.tools.sm_exceptions import ConvergenceWarning
from threadpoolctl import threadpool_limits

from peersim.data.cohort import Cohort
from peersim.data.simulator.district import District, simulate
from peersim.effects import EffectsOptions, estimate_effects
from peersim.effects.estimators.moments import Moments
from peersim.effects.estimators.random_intercept import random_intercept
from peersim.effects.terms import CLASSMATES, Terms
from peersim.network import FriendshipModel, train
from peersim.report.effects.section import effects_section
from peersim.report.sections import Chart, Section
from peersim.report.style import figure_style
from peersim.report.tables import Table, to_html, to_latex


def seconds(work: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def peak_megabytes(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def every_table(cohort: Cohort, model: FriendshipModel) -> Section:
    options = EffectsOptions(full=True)
    section = effects_section(estimate_effects(cohort, options=options, model=model))
    for block in section.blocks:
        if isinstance(block, Table):
            to_html(block), to_latex(block), block.tidy.to_csv()
    return section


@figure_style()
def draw_figures(section: Section) -> None:
    for block in section.blocks:
        if isinstance(block, Chart):
            block.figure.savefig(io.BytesIO(), format="png")


def scaling(factors: list[int], repeats: int) -> None:
    print("| Schools | Pupils | Every table, s | Ratio | Peak memory, MB | Ratio | Figures, s |")
    print("|--:|--:|--:|--:|--:|--:|--:|")
    first, model = None, train(simulate()).model
    for factor in factors:
        cohort = simulate(District(schools=factor * District().schools))
        work = partial(every_table, cohort, model)
        figures = seconds(partial(draw_figures, work()), 1)
        spent, memory = seconds(work, repeats), peak_megabytes(work)
        first = first or (spent, memory)
        print(
            f"| {len(cohort.schools):,} | {len(cohort):,} | {spent:.2f} | {spent / first[0]:.1f} "
            f"| {memory:.0f} | {memory / first[1]:.1f} | {figures:.2f} |"
        )


def against_mixedlm(repeats: int) -> None:
    """Both start from the pupils' arrays, and end with coefficients and standard errors."""
    cohort = simulate()
    cohort = cohort.subset(cohort.in_study)
    terms, classes, schools = Terms(cohort), cohort.class_codes, cohort.school_codes
    names = ("outcome", CLASSMATES, "prior", *cohort.controls)
    values = np.column_stack([terms.values(name) for name in names])
    regressors = np.hstack([values[:, 1:], np.eye(schools.max() + 1)[schools]])

    def ours() -> tuple[float, float, float]:
        fit = random_intercept(Moments.of(values, classes, schools))
        return fit.params[0], fit.std_errors[0], fit.statistics["log_likelihood"]

    def theirs() -> tuple[float, float, float]:
        fit = MixedLM(values[:, 0], regressors, groups=classes).fit(reml=False)
        return fit.fe_params[0], fit.bse_fe[0], fit.llf

    print("| Random intercept by ML | β | Std. error | Log-likelihood | ms | Times slower |")
    print("|---|--:|--:|--:|--:|--:|")
    times = {fit: seconds(fit, repeats) for fit in (ours, theirs)}
    for name, fit in (("peersim", ours), ("statsmodels MixedLM", theirs)):
        figures = " | ".join(f"{value:.4f}" for value in fit())
        print(f"| {name} | {figures} | {1000 * times[fit]:.1f} | {times[fit] / times[ours]:.0f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--factors", type=int, nargs="+", default=[1, 10], help="of the paper's size"
    )
    parser.add_argument("--repeats", type=int, default=3, help="the fastest counts")
    arguments = parser.parse_args()
    # MixedLM warns of any class variance under 0.01. The table shows that both fits agree.
    warnings.simplefilter("ignore", ConvergenceWarning)
    with threadpool_limits(1):
        scaling(arguments.factors, arguments.repeats)
        print()
        against_mixedlm(arguments.repeats)


if __name__ == "__main__":
    main()
