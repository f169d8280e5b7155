import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from peersim.assign import SearchOptions
from peersim.assign.protocol.options import PolicyOptions
from peersim.assign.protocol.policies import assign_school, combine
from peersim.assign.protocol.school import (
    SchoolPupils,
    check_assignable,
    prepare_school,
    schools_to_assign,
)
from peersim.data.friendship import exposure_in_classes
from peersim.data.peer_effect import PeerEffect
from peersim.data.simulator.district import District, simulate
from peersim.errors import InputError
from tests.school.builders import EFFECT, district, ensemble, single_model

QUICK = PolicyOptions(frontier=(), random_lists=50, search=SearchOptions(rounds=40, effort=0.1))


def run(cohort=None, model=None, effect=EFFECT, seed=0, schools=None, **changes):
    cohort, options = cohort or district(), replace(QUICK, **changes)
    return combine(
        assign_school(
            prepare_school(
                SchoolPupils.of(cohort, name, model or ensemble()),
                model or ensemble(),
                effect,
                options,
            ),
            options,
            seed,
        )
        for name in schools or schools_to_assign(cohort)[0]
    )


@pytest.fixture(scope="module")
def results():
    return run()


def test_each_school_gets_the_papers_thirteen_policies(results):
    expected = {("random", 0): 1, ("ga", 0): 3, ("afga", 0.5): 3, ("afga", 1): 3, ("afga", 1.5): 3}
    assert results.policies["school_id"].nunique() == 5
    for _, policies in results.policies.groupby("school_id"):
        assert policies.groupby(["method", "equity"]).size().to_dict() == expected


def test_a_school_with_one_class_is_counted_and_one_that_sorts_is_left_out():
    students = district().students
    classes = students.groupby("school_id")["class_id"].nunique()
    first, *others = classes.index[classes > 1]
    assert schools_to_assign(district()) == ((first, *others), 1)
    sorting = replace(
        district(), students=students.assign(randomized=students["school_id"] != first)
    )
    assert schools_to_assign(sorting) == (tuple(others), 1)


def test_every_figure_of_the_paper_follows_from_the_lists(results):
    students = district().students.set_index("student_id")
    policies = results.policies.set_index(["school_id", "equity", "replicate"])
    for key, rows in results.assignments.groupby(["school_id", "equity", "replicate"]):
        pupils = students[students["school_id"] == key[0]]
        assert rows["student_id"].tolist() == pupils.index.tolist()
        assert np.ptp(np.bincount(rows["class"])[1:]) <= 1 and rows["class"].min() == 1
        utility, prior = ensemble().choosing_utility(pupils), pupils["prior"].to_numpy()
        mean = exposure_in_classes(utility, prior, rows["class"].to_numpy()).mean()
        random = policies["mean_exposure"][key[0], 0, 0]
        assert policies["mean_exposure"][key] == pytest.approx(mean)
        assert policies["improvement_pct"][key] == pytest.approx(100 * (mean / random - 1))


def test_improvement_has_the_quantiles_of_each_weight(results):
    assert results.improvement["method"].tolist() == ["ga", "afga", "afga", "afga"]
    for row in results.improvement.itertuples():
        rows = results.policies.query(f"equity == {row.equity} and replicate > 0")
        values = rows["improvement_pct"]
        expected = [*np.quantile(values, [0.05, 0.5]), values.mean()]
        assert [row.q05, row.median, row.mean] == pytest.approx(expected)
        assert row.gain == pytest.approx(np.average(rows["gain"], weights=rows["pupils"]))
    assert (results.improvement.loc[0, ["median", "gain", "true_gain"]] > 0).all()


def test_weights_share_a_replicates_start_and_r1_is_its_own_draw():
    starts = run(search=SearchOptions(rounds=0), schools=schools_to_assign(district())[0][:1])
    lists = starts.assignments.groupby(["replicate", "equity"])["class"].agg(tuple)
    assert (lists.groupby("replicate").nunique() == 1).all()
    assert lists.nunique() == 4


def test_a_school_gets_the_same_lists_alone_and_other_lists_with_another_seed(results):
    last = schools_to_assign(district())[0][-1]
    among_others = results.assignments.query(f"school_id == '{last}'").reset_index(drop=True)
    pd.testing.assert_frame_equal(run(schools=[last]).assignments, among_others)
    assert not run(schools=[last], seed=1).assignments["class"].equals(among_others["class"])


def test_held_back_members_never_influence_the_lists(results):
    alone = run(model=single_model())
    assert alone.assignments["class"].equals(results.assignments["class"])
    assert (alone.policies["scorers"] == 0).all() and (results.policies["scorers"] == 2).all()
    assert alone.policies["gain"].to_numpy() == pytest.approx(results.policies["chooser_gain"])
    assert not np.allclose(results.policies["gain"], results.policies["chooser_gain"])


def test_a_school_keeps_its_number_of_classes_and_its_pupils_of_unknown_prior():
    cohort = simulate(District(schools=1, classes_per_school=4, class_size=10, one_class_share=0))
    students = cohort.students.assign(prior=cohort.students["prior"].mask(lambda z: z.index < 8))
    found = run(replace(cohort, students=students, truth=None), method="best", replicates=1)
    assert set(found.policies["method"]) == {"random", "best"}
    assert found.policies["true_gain"].isna().all() and found.policies["gain"].notna().all()
    unknown = found.assignments[found.assignments["student_id"].isin(students["student_id"][:8])]
    assert unknown.groupby(["equity", "replicate", "class"]).size().tolist() == [2] * 20


def test_a_negative_beta_lowers_exposure_and_that_counts_as_improvement():
    row = run(effect=PeerEffect(beta=-1.0), equity=(0.0,)).improvement.iloc[0]
    assert row["exposure_gain"] < 0 < row["gain"] and row["median"] > 0


def test_with_a_beta_of_zero_nothing_is_gained_and_the_notes_say_so():
    policies = run(effect=PeerEffect(beta=0.0), equity=(0.0,)).policies
    assert (policies[["improvement_pct", "gain"]] == 0).all(axis=None)
    assert policies.query("replicate > 0")["notes"].str.contains("nothing to optimise").all()


def test_subgroup_betas_and_safeguards_reach_the_search():
    female = district().students.set_index("student_id")["female"]

    def boys_gain(**changes):
        rows = run(equity=(0.0,), **changes).assignments.query("replicate > 0")
        return rows["exposure_gain"][rows["student_id"].map(female) == 0].mean()

    assert boys_gain(beta_by="female") < 0 < boys_gain(protect=("female=0",))
    assert run(floor=0.99, equity=(0.0,)).policies.query("replicate > 0")["unmet_safeguards"].all()


def test_an_actor_gets_one_school_alone_and_needs_no_heavy_library():
    name, other = schools_to_assign(district())[0][:2]
    pupils = SchoolPupils.of(district(), name, ensemble())
    code = "import pickle, sys; pickle.load(sys.stdin.buffer); print(*sys.modules)"
    sent = pickle.dumps((prepare_school, assign_school, pupils, ensemble(), QUICK))
    loaded = subprocess.check_output([sys.executable, "-c", code], input=sent).decode().split()
    assert not {"torch", "mlflow", "matplotlib"} & set(loaded)
    ids = district().students.groupby("school_id")["student_id"].first()
    assert ids[name].encode() in sent and ids[other].encode() not in sent


def test_impossible_input_is_refused_with_the_cause():
    students = district().students
    with pytest.raises(InputError, match="No school has two or more classes"):
        check_assignable(replace(district(), students=students.assign(class_id="1")), QUICK)
    with pytest.raises(InputError, match='no column "sen"'):
        check_assignable(district(), replace(QUICK, protect=("sen",)))
    first = schools_to_assign(district())[0][0]
    blank = students.assign(prior=students["prior"].mask(students["school_id"] == first))
    with pytest.raises(InputError, match="Fewer than two pupils have a known prior"):
        run(replace(district(), students=blank))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"method": "afga"}, "method is one of ga, best, not 'afga'"),
        ({"replicates": 0}, "replicates must be at least 1, not 0"),
        ({"equity": ()}, "at least one weight"),
        ({"floor": float("nan")}, "floor must be a finite number"),
    ],
)
def test_bad_options_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        PolicyOptions(**changes)
