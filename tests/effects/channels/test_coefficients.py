import numpy as np
import pytest
from linearmodels.iv import IV2SLS

from peersim.effects.channels.lottery import redraw_lottery
from peersim.report.effects.section import effect_tables
from tests.effects.builders import with_columns
from tests.effects.channels.districts import QUICK, Plain, district, network, run
from tests.effects.channels.test_estimates import cr2

PLAIN_NAMES = {
    "peer": "exposure",
    "x": "x",
    "prior_cubed": "prior3",
    "expected_exposure": "expected_exposure",
    "expected_classmates_mean": "expected_mean",
    "classmates_mean": "mean",
}


def test_the_coefficients_equal_linearmodels_and_their_errors_the_textbook_cr2():
    cohort = district(friends=1.0, gaps=True)
    plain = Plain(cohort, redraw_lottery(cohort, network(cohort), QUICK, seed=0))
    fit, controls = plain.fit("room"), plain.controls("room")
    instruments = np.column_stack([controls, plain.instruments.iloc[:, 0]])
    predicted = instruments @ np.linalg.lstsq(instruments, plain.pupils["exposure"])[0]
    regressors = controls.assign(exposure=predicted)

    effects = run(cohort)
    found, schools = effects.coefficients.set_index("term"), effects.within_class.schools

    for term, name in PLAIN_NAMES.items():
        column = regressors.columns.get_loc(name)
        error, df = cr2(plain, regressors.to_numpy(), column, fit.resids.to_numpy())
        assert found.loc[term, ["estimate", "std_error", "df"]].tolist() == pytest.approx(
            [fit.params[name], error, min(df, schools - 1)], rel=1e-5
        )


def test_a_weight_of_two_gives_the_controls_coefficients_of_weighted_2sls():
    cohort = district(friends=1.0)
    effects = run(with_columns(cohort, weight=1.0 + (cohort.students["x"] > 0)))
    rows = effects.design
    controls = rows.filter(like="control_").join(rows["class_id"].astype(str).str.get_dummies())
    columns = (rows["outcome"], controls, rows["exposure"], rows["instrument"])
    expected = IV2SLS(*columns, weights=rows["weight"]).fit().params
    found = effects.coefficients.set_index("term")["estimate"].drop("peer")
    assert found.tolist() == pytest.approx(expected["control_" + found.index].tolist(), rel=1e-6)


def test_the_table_stars_beta_by_its_valid_test_and_has_no_errors_without_clusters():
    effects = run(district(friends=30.0), min_schools=1000, lottery_draws=199)
    cells = effect_tables(effects)["within_class_coefficients"].cells
    assert list(cells.iloc[0]) == ["Friends' mean prior (β)", f"{effects.within_class.beta:.3f}***"]
    assert not cells.iloc[1:, 1].str.contains(r"[*(]").any()
