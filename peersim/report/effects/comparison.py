"""Several runs of step 2 in one table."""

from collections.abc import Mapping

import pandas as pd

from peersim.effects.results import Effects
from peersim.effects.wording.labels import estimate_label
from peersim.errors import InputError
from peersim.report.effects.regressions import number
from peersim.report.effects.tables import TOO_FEW
from peersim.report.tables import Table


def compare_effects(fits: Mapping[str, Effects]) -> Table:
    """The main estimates of several results of `estimate_effects`, with a column for each.

    Args:
        fits: The results, by the headings of their columns.
    """
    if not (isinstance(fits, Mapping) and fits):
        raise InputError('Give the fits by name, as in compare_effects({"Maths": effects}).')
    for name, fit in fits.items():
        if not isinstance(fit, Effects):
            raise InputError(f'"{name}" is a {type(fit).__name__}, not a result of step 2.')
    tidy = pd.concat([_rows(name, fit) for name, fit in fits.items()], ignore_index=True)
    cells: list[tuple[str, ...]] = []
    for label, rows in tidy.groupby("label", sort=False):
        by_fit = {row["fit"]: _cells(row) for _, row in rows.iterrows()}
        columns = (by_fit.get(name, ("", "", "")) for name in fits)
        cells += zip((label, "", ""), *columns, strict=True)
    estimates = len(cells)
    cells.append(("Outcome", *(fit.outcome_name for fit in fits.values())))
    if any(fit.options.peer_trait != "prior" for fit in fits.values()):
        cells.append(("Peers' trait", *(fit.options.peer_trait for fit in fits.values())))
    cells.append(("Pupils", *(f"{(f.within_class or f.headline).nobs:,}" for f in fits.values())))
    cells.append(("Schools", *(str((f.within_class or f.headline).schools) for f in fits.values())))
    simulated = [str(name) for name, fit in fits.items() if fit.simulated]
    note = (
        "Standard errors, clustered by school (CR2), are in parentheses, and 95% intervals in "
        "brackets. Pupils and schools are those of each column's first estimate."
    )
    if any(fit.own_lists for fit in fits.values()):
        note += " The paper's instrument is left out where classes were drawn from given lists."
    if simulated:
        note += f" Simulated data: {', '.join(simulated)}."
    frame = pd.DataFrame(cells, columns=["", *fits])
    return Table("effects_compared", "Peer effects", frame, tidy, note, rules=(estimates,))


def _rows(name: str, fit: Effects) -> pd.DataFrame:
    rows = [
        {
            "fit": name,
            "spec": spec,
            "term": term,
            "label": estimate_label(spec, term, instrumented=fit.headline.instrumented),
            **estimate.row(),
            "confidence_set": estimate.confidence_set and str(estimate.confidence_set),
            "simulated": fit.simulated,
        }
        for (spec, term), estimate in fit.main_estimates.items()
    ]
    return pd.DataFrame(rows)


def _cells(row: pd.Series) -> tuple[str, str, str]:
    error = "" if pd.isna(row["std_error"]) else f"({number(row['std_error'])})"
    interval = TOO_FEW if pd.isna(row["confidence_set"]) else row["confidence_set"]
    return number(row["estimate"]), error, f"[{interval}]"
