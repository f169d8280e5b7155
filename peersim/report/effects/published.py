"""The figures that the paper publishes for its CEPS sample, set beside this run's."""

import pandas as pd

from peersim.effects.terms import term_label
from peersim.report.effects.regressions import STATISTIC_NAMES, number
from peersim.report.tables import Table

# Each block of lines is one of the paper's tables. Its first line names the specifications, and
# each cell is estimate/standard error.
_PAPER = """
spec lim lim_re iv iv_re iv_controls iv_controls_re
peer .973/.244 .980/.462 1.075/.269 1.082/.510 .920/.307 1.034/.578
prior 1.019/.038 1.022/.039 .995/.038 .997/.038 .999/.038 1.001/.038
age -.012/.001 -.012/.001 -.012/.001 -.012/.001 -.012/.001 -.012/.001
female -.010/.017 -.010/.017 -.011/.017 -.010/.017 -.011/.017 -.011/.017
father_education .020/.006 .017/.006 .020/.006 .018/.006 .020/.006 .018/.006
mother_education .006/.006 .006/.006 .005/.006 .005/.006 .005/.006 .005/.006
minority .013/.040 .022/.040 .012/.040 .021/.040 .009/.040 .019/.040
teacher_female _ _ _ _ .107/.034 .107/.065
teacher_experience _ _ _ _ .004/.003 .003/.005
percent:female _ _ _ _ .000/.005 .004/.010
percent:rural _ _ _ _ .002/.003 .005/.006
n 5860 5860 5860 5860 5822 5822
adjusted_r2 .382 _ .382 _ .384 _
log_likelihood _ -5845.390 _ -5845.291 _ -5820.787
first_stage _ _ .905/.015 .905/.015 .909/.018 .909/.018
first_stage_adjusted_r2 _ _ .755 _ .756 .756

spec ec2sls g2sls
peer .975/.268 1.075/.270
prior .997/.038 .995/.038
age -.012/.001 -.012/.001
female -.011/.017 -.011/.017
father_education .020/.006 .020/.006
mother_education .005/.006 .005/.006
minority .012/.040 .012/.040
n 5860 5860
adjusted_r2 .380 .379
first_stage .905/.015 .905/.015
first_stage_adjusted_r2 .755 .755

spec p25 p75 p25_female p75_female above_median
peer .977/.587 .862/.458 1.098/.532 .684/.491 .980/.311
prior .999/.038 .999/.038 .999/.038 .999/.038 .941/.060
p25:prior -.038/.335 _ _ _ _
p75:prior _ .066/.386 _ _ _
p25:prior*percent:female _ _ -.005/.012 _ _
p75:prior*percent:female _ _ _ -.012/.021 _
above_median:prior _ _ _ _ .034/.027
n 5822 5822 5822 5822 5822
adjusted_r2 .384 .384 .384 .384 .384
first_stage .832/.033 .856/.026 .834/.030 .842/.028 .906/.018
first_stage_adjusted_r2 .757 .757 .757 .757 .756

spec p25_re p75_re p25_female_re p75_female_re above_median_re
peer 1.325/1.068 1.352/.869 1.273/.968 1.162/.920 1.092/.580
prior 1.001/.038 1.001/.038 1.001/.038 1.001/.038 .945/.059
p25:prior -.202/.627 _ _ _ _
p75:prior _ -.340/.695 _ _ _
p25:prior*percent:female _ _ -.007/.024 _ _
p75:prior*percent:female _ _ _ -.007/.039 _
above_median:prior _ _ _ _ .033/.027
n 5822 5822 5822 5822 5822
log_likelihood -5820.289 -5820.118 -5823.564 -5823.092 -5822.737
first_stage .832/.033 .856/.026 .834/.030 .842/.028 .906/.018
first_stage_adjusted_r2 .757 .757 .757 .757 .756

spec persistence persistence_re persistence_others persistence_others_re
peer .847/.307 .913/.558 .852/.307 .962/.563
prior .999/.038 1.001/.038 1.003/.038 1.003/.038
mean:high:persistence .648/.143 .586/.263 _ _
others:high:persistence _ _ .565/.140 .326/.248
n 5822 5822 5822 5822
adjusted_r2 .387 _ .386 _
log_likelihood _ -5818.819 _ -5820.449
first_stage .907/.018 .907/.018 .907/.018 .907/.018
first_stage_adjusted_r2 .757 .757 .757 .757

spec by_female_1 by_female_2 by_father_education_1 by_father_education_2 by_rural_2 by_rural_1
peer 1.000/.581 .946/.592 1.255/.582 .565/.687 1.215/.619 1.143/.650
prior .916/.054 1.117/.053 .990/.053 1.037/.056 .984/.055 1.008/.053
age -.013/.002 -.011/.002 -.012/.002 -.011/.002 -.012/.002 -.012/.002
female _ _ .006/.025 -.032/.024 .002/.026 -.030/.023
father_education .016/.009 .024/.008 _ _ .011/.010 .019/.008
mother_education .007/.009 .003/.008 .008/.011 .008/.007 -.003/.011 .006/.008
minority .121/.062 -.062/.051 .033/.060 -.002/.052 .100/.067 -.026/.049
n 3048 2812 3147 2713 2845 3015
log_likelihood -3244.771 -2611.928 -3283.262 -2561.519 -2953.243 -2924.823

spec balance
age -.0005/.0001
others:age -.022/.001
female -.001/.001
rural -.002/.001
father_education .0001/.0003
mother_education .0001/.0003
minority .0003/.002
n 5860
adjusted_r2 .192
"""


def published_figures() -> pd.DataFrame:
    """The paper's numbers: `spec`, `term`, `paper_estimate` and `paper_std_error`."""
    rows = []
    for block in _PAPER.strip().split("\n\n"):
        (_, *specs), *lines = (line.split() for line in block.splitlines())
        for term, *cells in lines:
            for spec, cell in zip(specs, cells, strict=True):
                if cell != "_":
                    estimate, _, error = cell.partition("/")
                    rows.append((spec, term, float(estimate), float(error or "nan")))
    return pd.DataFrame(rows, columns=["spec", "term", "paper_estimate", "paper_std_error"])


def beside_published(table: Table, redefined: set[str]) -> Table | None:
    """A regression table with the paper's figure under each of its own, if the paper has any.

    Args:
        redefined: Specifications that bear the name of one of the paper's, but differ from it.
    """
    own = table.tidy[~table.tidy["spec"].isin(redefined)]
    tidy = own[["spec", "term", "estimate", "std_error"]].merge(published_figures())
    if tidy.empty:
        return None
    specs, rows = table.tidy["spec"].unique(), []
    for term, part in sorted(
        tidy.groupby("term", sort=False), key=lambda g: g[0] in STATISTIC_NAMES
    ):
        by_spec = part.set_index("spec").reindex(specs)
        label = STATISTIC_NAMES.get(str(term)) or term_label(str(term))
        for name, prefix in ((label, ""), ("as published", "paper_")):
            pairs = by_spec[[f"{prefix}estimate", f"{prefix}std_error"]].to_numpy()
            rows.append([name, *(_cell(*pair, count=term == "n") for pair in pairs)])
    return Table(
        f"{table.name}_published",
        f"{table.caption}: this run beside the paper",
        pd.DataFrame(rows, columns=table.cells.columns),
        tidy,
        'Rows marked "as published" are copied from the paper, and were not computed here. '
        "Standard errors, by the paper's method in both, are in parentheses.",
        groups=table.groups,
        rules=tuple(range(2, len(rows), 2)),
    )


def _cell(estimate: float, error: float, *, count: bool) -> str:
    if pd.isna(error):
        return number(estimate, 0 if count else 3)
    return f"{_short(estimate)} ({_short(error)})"


def _short(value: float) -> str:
    return number(value, next((digits for digits in (3, 4, 5) if abs(value) >= 10**-digits), 3))
