"""Regression tables in the paper's layout: a column a specification."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import groupby

import pandas as pd

from peersim.effects.estimators.fits import Fit
from peersim.effects.estimators.regressions import RANDOM_EFFECT, Regression, t_tests
from peersim.effects.results import Effects
from peersim.effects.terms import CLASSMATES, PEER, term_label, trait_words
from peersim.report.tables import Table

_CAPTIONS = {
    "main": "The peer effect of prior achievement on the outcome",
    "error_components": "The peer effect by Baltagi's EC2SLS and by the BVK G2SLS",
    "percentiles": "Robustness to the class's percentiles, with school fixed effects",
    "percentiles_re": "Robustness to the class's percentiles, with class random effects too",
    "persistence": "Robustness to the persistence of the class",
    "extra": "Further specifications",
}
_BRIEF = ("percentiles", "percentiles_re", "persistence")
ESTIMATOR_NAMES = {
    "lim": "Linear-in-means",
    "lim_re": "Linear-in-means",
    "iv": "IV",
    "iv_re": "IV",
    "2sls": "2SLS",
    "ec2sls": "Baltagi IV",
    "g2sls": "BVK IV",
    "naive": "OLS on exposure",
    "ols": "",
}
STATISTIC_NAMES = {
    "n": "Observations",
    "adjusted_r2": "Adjusted R²",
    "log_likelihood": "Log-likelihood",
    "class_variance": "Variance of the class effect",
    "first_stage": "First stage: classmates' mean prior",
    "first_stage_adjusted_r2": "First stage: adjusted R²",
}

Row = list[str]


@dataclass(frozen=True)
class Column:
    """A regression, named `spec` in estimates.csv, under its `group` and `head`."""

    spec: str
    regression: Regression
    group: str
    head: str


def specification_tables(effects: Effects) -> list[Table]:
    """The main table, the robustness tables and the user's own."""
    columns: dict[str, list[Column]] = {}
    for name, specification in effects.options.chosen.items():
        if regression := effects.regressions.get(name):
            table = columns.setdefault(specification.table, [])
            group = ESTIMATOR_NAMES[regression.estimator]
            of_paper = specification.table in _CAPTIONS and specification.table != "extra"
            table.append(
                Column(name, regression, group, f"({len(table) + 1})" if of_paper else name)
            )
    captions = dict(_CAPTIONS)
    if (trait := effects.options.peer_trait) != "prior":
        captions["main"] = f"The peer effect of {trait_words(trait)} on the outcome"
    return [
        regression_table(name, captions.get(name, name), table, brief=name in _BRIEF)
        for name, table in columns.items()
    ]


def heterogeneity_tables(effects: Effects) -> list[Table]:
    """The paper's two: without the controls' coefficients, and with them."""
    columns = [
        Column(group.name, regression, split_label(group.effect.column), group.effect.label)
        for group in effects.subgroups
        if (regression := effects.regressions.get(group.name))
    ]
    if not columns:
        return []
    caption = "The peer effect in subgroups"
    tables = [
        regression_table("heterogeneity", caption, columns, brief=True, also=()),
        regression_table("heterogeneity_full", f"{caption}, with every coefficient", columns),
    ]
    return [replace(table, note=table.note + cut_notes(effects)) for table in tables]


def cut_notes(effects: Effects) -> str:
    """Where the named groups of a column are divided, unless it is between 0 and 1."""
    shown = {group.effect.column for group in effects.subgroups}
    return "".join(
        f" {term_label(column)}: {label} is up to {cut:g}."
        for column, split in effects.options.heterogeneity.items()
        if column in shown and list(split.cuts) != [0]
        for label, cut in zip(split.labels, split.cuts, strict=False)
    )


def balance_table(regression: Regression) -> Table:
    column = Column("balance", regression, "", term_label(CLASSMATES))
    return regression_table(
        "balance", "Balance: do a pupil's traits predict their classmates' prior?", [column]
    )


def regression_table(
    name: str,
    caption: str,
    columns: list[Column],
    *,
    brief: bool = False,
    also: Iterable[str] | None = None,
) -> Table:
    """A `brief` table shows β, own prior and the terms in which its columns differ, or `also`."""
    tidy = pd.concat(map(_tidy, columns), ignore_index=True)
    regressions = [column.regression for column in columns]
    terms = list(dict.fromkeys(term for r in regressions for term in r.tidy()["term"]))
    differing = [t for t in terms if not all(t in r.terms for r in regressions)]
    wanted = {PEER, "prior", *(differing if also is None else also)} if brief else set(terms)
    blocks = [
        [row for term in terms if term in wanted for row in _term_rows(term, regressions)],
        _statistic_rows(regressions),
        _first_stage_rows(regressions),
        [
            ["School FE", *["Yes"] * len(columns)],
            ["Class RE", *("Yes" if r.estimator in RANDOM_EFFECT else "No" for r in regressions)],
        ],
    ]
    blocks = [kept for block in blocks if (kept := [row for row in block if any(row[1:])])]
    groups = tuple((label, len(list(run))) for label, run in groupby(c.group for c in columns))
    return Table(
        name=f"effects_{name}",
        caption=caption,
        cells=pd.DataFrame(
            [row for block in blocks for row in block], columns=["", *(c.head for c in columns)]
        ),
        tidy=tidy,
        note=_note(regressions, [term for term in terms if term not in wanted]),
        groups=groups if any(label for label, _ in groups) else (),
        rules=tuple(sum(map(len, blocks[:count])) for count in range(1, len(blocks))),
    )


def split_label(column: str) -> str:
    return {"female": "Sex", "rural": "Rural or not"}.get(column) or term_label(column)


def number(value: float, digits: int = 3) -> str:
    """With thousands separated, a true minus sign, no sign on zero, and nothing for NaN."""
    return f"{value:z,.{digits}f}".replace("-", "−").replace("inf", "∞").replace("nan", "")


def with_error(estimate: float, error: float) -> tuple[str, str]:
    """An estimate, and its error in parentheses, with digits enough for the error to show."""
    digits = next((count for count in range(3, 8) if round(error, count) > 0), 3)
    return number(estimate, digits), f"({number(error, digits)})" if math.isfinite(error) else ""


def _tidy(column: Column) -> pd.DataFrame:
    """A row a coefficient, and then a row a statistic, whose value is its `estimate`."""
    regression = column.regression
    statistics = {"n": regression.nobs} | regression.fit.statistics
    rows = [{"term": name, "estimate": value} for name, value in statistics.items()]
    if regression.clustered_se is not None:
        rows.append({"term": "clustered_se", "estimate": regression.clustered_se})
    if stage := regression.first_stage:
        rows.append({"term": "first_stage"} | {k: v[-1] for k, v in t_tests(stage).items()})
        rows.append(
            {"term": "first_stage_adjusted_r2", "estimate": stage.statistics["adjusted_r2"]}
        )
    parts = {"coefficient": regression.tidy(), "statistic": pd.DataFrame(rows)}
    frame = pd.concat([part.assign(kind=kind) for kind, part in parts.items()])
    names = ["spec", "kind", "term", "estimate", "std_error", "ci_low", "ci_high", "p_value", "n"]
    return frame.assign(spec=column.spec, n=regression.nobs)[names]


def _coefficient(fit: Fit, position: int) -> tuple[str, str]:
    return with_error(fit.params[position], fit.std_errors[position])


def _pair_rows(label: str, pairs: list[tuple[str, str]]) -> list[Row]:
    return [[label, *(pair[0] for pair in pairs)], ["", *(pair[1] for pair in pairs)]]


def _term_rows(term: str, regressions: list[Regression]) -> list[Row]:
    pairs = [
        _coefficient(r.fit, r.terms.index(term)) if term in r.terms else ("", "")
        for r in regressions
    ]
    rows = _pair_rows(term_label(term, regressions[0].trait), pairs)
    if term == PEER:
        errors = [f"[{number(r.clustered_se)}]" if r.clustered_se else "" for r in regressions]
        rows.append(["", *errors])
    return rows


def _statistic_rows(regressions: list[Regression]) -> list[Row]:
    rows = [[STATISTIC_NAMES["n"], *(f"{r.nobs:,}" for r in regressions)]]
    for name in ("adjusted_r2", "log_likelihood", "class_variance"):
        values = [r.fit.statistics.get(name) for r in regressions]
        rows.append([STATISTIC_NAMES[name], *("" if v is None else number(v) for v in values)])
    return rows


def _first_stage_rows(regressions: list[Regression]) -> list[Row]:
    stages = [r.first_stage for r in regressions]
    pairs = [_coefficient(stage, -1) if stage else ("", "") for stage in stages]
    fits = [number(stage.statistics["adjusted_r2"]) if stage else "" for stage in stages]
    label = STATISTIC_NAMES["first_stage"].replace("prior", trait_words(regressions[0].trait))
    return [
        *_pair_rows(label, pairs),
        [STATISTIC_NAMES["first_stage_adjusted_r2"], *fits],
    ]


def _note(regressions: list[Regression], hidden: list[str]) -> str:
    estimators = {r.estimator for r in regressions}
    by_hand = ", and for IV those of the second stage" * bool(estimators & {"iv", "iv_re"})
    sentences = [
        f"In parentheses, the paper's standard errors: conventional ones{by_hand}. "
        "They can be far too small, so no stars are given."
    ]
    if any(r.clustered_se for r in regressions):
        sentences.append("In brackets, errors clustered by school (CR2).")
    if estimators & {"lim", "lim_re"}:
        sentences.append("For linear-in-means, the peers are all classmates.")
    if estimators - {"lim", "lim_re", "ols", "naive"}:
        sentences.append(
            "For IV, the peers are friends, and the instrument is the classmates' mean."
        )
    if hidden:
        sentences.append(f"Also controlled for: {'; '.join(map(term_label, hidden))}.")
    return " ".join(sentences)
