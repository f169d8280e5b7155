"""Step 2's time and memory by number of schools, and its ML fit beside statsmodels' MixedLM.

Run as `python -m benchmarks.effects`. Times are CPU seconds on one thread, after the imports.
"""

import argparse
import io
import resource
import time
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
from peersim.report.effects.section import effects_section
from peersim.report.sections import Chart, Section
from peersim.report.style import figure_style
from peersim.report.tables import Table


def seconds(work: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3


def every_table(cohort: Cohort, *, within_class: bool) -> Section:
    """Without the network itself, step 2 makes the paper's estimates alone."""
    utility, options = cohort.truth.utility, EffectsOptions(full=True)
    given = {"model": utility} if within_class else {"exposure": cohort.exposure(utility)}
    section = effects_section(estimate_effects(cohort, options=options, **given))
    for block in section.blocks:
        if isinstance(block, Table):
            block.to_html(), block.to_latex(), block.tidy.to_csv()
    return section


@figure_style()
def draw_figures(section: Section) -> None:
    for block in section.blocks:
        if isinstance(block, Chart):
            block.figure.savefig(io.BytesIO(), format="png")


def scaling(factors: list[int], repeats: int) -> None:
    print("| Schools | Pupils | The paper's tables | Every table | Peak memory |")
    print("|--:|--:|--:|--:|--:|")
    section = every_table(simulate(District(schools=12)), within_class=True)  # Loads the libraries.
    figures = seconds(partial(draw_figures, section), 1)
    for factor in sorted(factors):
        cohort = simulate(District(schools=factor * District().schools))
        papers, every = (
            seconds(partial(every_table, cohort, within_class=within), repeats)
            for within in (False, True)
        )
        print(
            f"| {len(cohort.schools):,} | {len(cohort):,} | {papers:.1f} s | {every:.1f} s "
            f"| {peak_megabytes():.0f} MB |"
        )
    print(f"\nDrawing the figures takes {figures:.1f} s more.")


def against_mixedlm(repeats: int) -> None:
    """Both start from the pupils' arrays, and end with coefficients and standard errors."""
    cohort = simulate()
    cohort = cohort.subset(cohort.in_study)
    terms, classes, schools = Terms(cohort), cohort.class_codes, cohort.school_codes
    names = ("outcome", CLASSMATES, "prior", *cohort.controls)
    values = np.column_stack([terms.values(name) for name in names])
    regressors = np.hstack([values[:, 1:], np.eye(schools.max() + 1)[schools]])

    def ours() -> tuple[float, float, float]:
        fit = random_intercept(Moments.of(values.T, classes, schools))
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
