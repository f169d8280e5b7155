"""Prior achievement, from the scale of a file to the scale of the analysis."""

import pandas as pd

from peersim.data.options import PriorScale
from peersim.files.problems import Problems, option


def scale_prior(
    values: pd.Series,
    cells: pd.Series,
    schools: pd.Series | None,
    scale: PriorScale | None,
    problems: Problems,
) -> pd.Series:
    """Scores and ranks become mid-rank quantiles within each school: (rank − ½) / n."""
    if scale is None and not values.dropna().between(0, 1).all():
        problems.add(
            f"the values run from {values.min():g} to {values.max():g}, so they are not quantiles. "
            f"Pass {option('prior_scale', 'score')} if higher is better, "
            f"{option('prior_scale', 'rank')} if 1 is best, or "
            f"{option('prior_scale', 'raw')} to use them as they are.",
            column=cells.name,
        )
    elif scale == "rank":
        problems.add_cells(
            cells[values < 1], "is not a rank, where 1 is best. Leave it empty if unknown."
        )
    elif scale != "score":
        return values
    if scale is not None:
        within = "the roster" if schools is None else "each school"
        problems.note(f"The prior was read as a {scale} and turned into quantiles within {within}.")
    groups = values.groupby(pd.Series(0, values.index) if schools is None else schools)
    return (groups.rank(ascending=scale != "rank") - 0.5) / groups.transform("count")
