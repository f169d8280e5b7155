"""The within-class estimate as an ordinary regression table."""

import pandas as pd

from peersim.effects.channels.regression import Estimate
from peersim.effects.results import Effects
from peersim.effects.terms import PEER, term_label, trait_words
from peersim.report.effects.regressions import with_error
from peersim.report.effects.tables import interval_cell
from peersim.report.tables import Table

_LEVELS = (0.1, 0.05, 0.01)


def coefficients_table(effects: Effects, friends: Estimate, tidy: pd.DataFrame) -> Table:
    labels, rows = _labels(effects.options.peer_trait), []
    for row in tidy.to_dict("records"):
        estimate, error = with_error(row["estimate"], row["std_error"])
        stars = "*" * sum(row["p_value"] < level for level in _LEVELS)
        rows.append((labels.get(row["term"]) or term_label(row["term"]), estimate + stars))
        if error:
            rows.append(("", error))
    facts = [
        ("95% interval of β", interval_cell(friends)),
        ("Class fixed effects", "Yes"),
        ("Pupils", f"{friends.nobs:,}"),
        ("Schools with a lottery", f"{friends.schools:,}"),
    ]
    note = (
        "2SLS. The instrument is a pupil's luck in likely friends: their exposure less its mean "
        "over the lottery's other draws. In parentheses, standard errors clustered by school "
        "(CR2), where the schools are enough for that. * p < 0.10, ** p < 0.05, *** p < 0.01, by "
        "the test behind its interval for β, and by t tests for the controls. Squares and cubes "
        "are of the distance from the mean. Only β is a causal effect."
    )
    if "weight" in effects.roles:
        note += " Pupils are weighted by their sampling weights."
    return Table(
        "effects_within_class_coefficients",
        "The within-class estimate, with every coefficient",
        pd.DataFrame(rows + facts, columns=["", term_label(effects.outcome_name)]),
        tidy,
        note,
        rules=(len(rows),),
        stars=True,
    )


def _labels(trait: str) -> dict[str, str]:
    words = trait_words(trait)
    powers = {
        f"{name}_{power}": f"{term_label(name)}, {power}"
        for name in ("prior", trait)
        for power in ("squared", "cubed")
    }
    return powers | {
        PEER: f"Friends' mean {words} (β)",
        "expected_exposure": f"Friends' expected mean {words}",
        "classmates_mean": f"Classmates' mean {words}",
        "expected_classmates_mean": f"Classmates' expected mean {words}",
    }
