"""The report of the Monte Carlo study."""

import math

import numpy as np
import pandas as pd

from peersim.data.simulator.district import District
from peersim.effects.estimators.regressions import ALPHA
from peersim.effects.options import HEADLINE, WITHIN_CLASS
from peersim.effects.simulation.coverage import WALD
from peersim.effects.wording.labels import RANDOM_EFFECTS, estimate_label
from peersim.report.effects.regressions import number
from peersim.report.sections import Block, Chart, Section
from peersim.report.style import BLUE, GREY, ORANGE, figure_style, new_figure
from peersim.report.tables import Table

_ESTIMATORS = {
    WITHIN_CLASS: "Within class",
    HEADLINE: "Paper's instrument, Anderson–Rubin",
    WALD: "Paper's instrument, ± t × clustered error",
    "2sls": "2SLS, conventional errors",
    "naive": "Naive OLS on exposure",
}
_TESTS = {
    "permutation": "Permutation test (the one to use)",
    "leave_one_out": "Prior on its leave-one-out mean",
    "likelihood_ratio": "Likelihood ratio, per school",
    "pearson": "Pearson, per school",
}


def coverage_section(
    estimators: pd.DataFrame,
    tests: pd.DataFrame,
    district: District,
    warnings: tuple[str, ...] = (),
) -> Section:
    """From `summarise_estimates` and `summarise_tests`, with the fitted model's `warnings`."""
    draws = int(estimators["draws"].max())
    others = "".join(f" and {name} is {size:g}" for name, size in district.other_effects.items())
    blocks: list[Block] = [
        f"Step 2 was run on {draws:,} simulated districts of {district.schools} schools, where the "
        f"true β is {district.beta:g}{others}. Exposure came from the true network"
        + (
            ", and from a network fitted once, on a district of its own."
            if (estimators["network"] == "fitted").any()
            else "."
        ),
        _coverage_chart(estimators),
        _estimator_table(estimators),
    ]
    if not tests.empty:
        blocks.append(_test_table(tests))
    headline = estimators[estimators["spec"] == HEADLINE]
    return Section(
        title="How well the intervals and tests hold",
        blocks=tuple(blocks),
        findings=(*_interval_findings(estimators), *_test_findings(tests)),
        warnings=(*warnings, *_shortfalls(headline)),
    )


def _interval_findings(estimators: pd.DataFrame) -> list[str]:
    findings = []
    for network, part in estimators.dropna(subset="coverage").groupby("network", sort=False):
        rows = part.set_index("spec")
        if HEADLINE in rows.index:
            papers = [
                f"{rows['coverage'][n]:.1%} ({estimate_label(n)})"
                for n in ("iv", "iv_re")
                if n in rows.index
            ]
            findings.append(
                f"With the {network} network, the paper's instrument with clustered errors gave a "
                "95% interval that held the true β in "
                f"{rows['coverage'][HEADLINE]:.1%} of {rows['draws'][HEADLINE]:,} districts "
                f"(Monte Carlo error {rows['coverage_mcse'][HEADLINE]:.1%})."
                + f" With the paper's errors: {'; '.join(papers)}."
                * bool(papers)
            )
        if WITHIN_CLASS in rows.index:
            findings.append(
                f"With the {network} network, the within-class interval held the true β in "
                f"{rows['coverage'][WITHIN_CLASS]:.1%} of districts, and excluded zero in "
                f"{rows['power'][WITHIN_CLASS]:.1%}."
            )
    return findings


def _test_findings(tests: pd.DataFrame) -> list[str]:
    rows = tests[tests["test"] == "permutation"].to_dict("records")
    rates = " and ".join(f"{row['rejects']:.1%} of {row['assignment']}" for row in rows)
    return [f"The permutation test rejected {rates} assignments."] if rows else []


def _shortfalls(headline: pd.DataFrame) -> list[str]:
    if headline["coverage"].isna().all():
        return [
            "These districts have too few schools to cluster, so the paper's β has no interval."
        ]
    return [
        f"With the {row['network']} network the clustered interval of the paper's β covers "
        f"{row['coverage']:.1%}, clearly less than 95%."
        for row in headline.to_dict("records")
        if row["coverage"] < 1 - ALPHA - 3 * math.sqrt(ALPHA * (1 - ALPHA) / row["draws"])
    ]


def _estimator_table(estimators: pd.DataFrame) -> Table:
    rows = estimators.to_dict("records")
    cells = [
        {
            "Estimator": _label(row["spec"]),
            "Network": row["network"],
            "Bias": _with_error(row["bias"], row["bias_mcse"], 3),
            "SD": number(row["sd"]),
            "Mean s.e.": number(row["mean_std_error"]),
            **{
                f"{name.capitalize()}, %": _with_error(
                    100 * row[name], 100 * row[f"{name}_mcse"], 1
                )
                for name in ("coverage", "size", "power")
            },
        }
        for row in rows
    ]
    return Table(
        "coverage_estimators",
        "Bias, coverage of the 95% interval, and the 5% test of no peer effect",
        pd.DataFrame(cells),
        estimators,
        "Monte Carlo errors in parentheses. Size is how often the test rejects once the peer "
        "effect is taken out of the outcome; power is how often it rejects with it. The "
        "linear-in-means columns use no network, and estimate the effect of all classmates, "
        f"which is not β. {RANDOM_EFFECTS}",
        rules=tuple(i for i in range(1, len(rows)) if rows[i]["network"] != rows[i - 1]["network"]),
    )


def _test_table(tests: pd.DataFrame) -> Table:
    cells: dict[str, dict[str, str]] = {}
    for row in tests.to_dict("records"):
        rate = _with_error(100 * row["rejects"], 100 * row["rejects_mcse"], 1)
        column = f"{row['assignment'].capitalize()} classes, %"
        cells.setdefault(row["test"], {"Test": _TESTS[row["test"]]})[column] = rate
    return Table(
        "coverage_tests",
        "How often the 5% tests of random assignment reject, for prior achievement",
        pd.DataFrame(cells.values()),
        tests,
        "Monte Carlo errors in parentheses. Sorted classes are those of the district's schools "
        "that place pupils by a noisy entrance test.",
    )


@figure_style()
def _coverage_chart(estimators: pd.DataFrame) -> Chart:
    specs = list(estimators["spec"].unique())
    figure = new_figure(1.0 + 0.24 * len(specs))
    panels = figure.subplots(1, 2, sharey=True)
    measures = {
        "coverage": ("Coverage of the 95% interval, %", 1 - ALPHA),
        "size": ("False findings of a peer effect, %", ALPHA),
    }
    looks = {"true": (BLUE, "o", -0.15), "fitted": (ORANGE, "s", 0.15)}
    for axes, (measure, (label, nominal)) in zip(panels, measures.items(), strict=True):
        axes.axvline(100 * nominal, color=GREY, linewidth=0.8)
        axes.set_xlabel(label)
        for network, part in estimators.groupby("network", sort=False):
            colour, marker, shift = looks[str(network)]
            axes.errorbar(
                100 * part[measure],
                part["spec"].map(specs.index) + shift,
                xerr=200 * part[f"{measure}_mcse"].fillna(0),
                fmt=marker,
                color=colour,
                markersize=4,
                label=f"With the {network} network",
            )
    panels[0].set_yticks(np.arange(len(specs)), [_label(spec) for spec in specs])
    panels[0].invert_yaxis()
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    caption = "A valid method lies on the grey lines. Bars are two Monte Carlo errors each way."
    return Chart("coverage", caption, figure)


def _label(spec: str) -> str:
    return _ESTIMATORS.get(spec) or estimate_label(spec)


def _with_error(value: float, error: float, digits: int) -> str:
    return "" if pd.isna(value + error) else f"{number(value, digits)} ({number(error, digits)})"
