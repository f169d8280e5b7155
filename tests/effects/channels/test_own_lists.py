"""A lottery among finished lists, given as `data.lottery`."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from peersim import DataOptions, InputError, load_cohort
from peersim.effects.channels.design import channel_design
from peersim.effects.channels.lottery import redraw_lottery
from peersim.effects.inference.permutation import permutation_test
from peersim.effects.simulation.power import Noise, Plan, Power, run_lottery
from peersim.effects.terms import Terms
from peersim.report.effects.power import power_section
from tests.effects.builders import with_columns
from tests.effects.channels.ambition import School, study
from tests.effects.channels.districts import QUICK, Plain, district, network, run, seatings


@pytest.fixture(scope="module")
def lists():
    schools = [School.draw(seed, size=48, classes=3) for seed in range(12)]
    return schools, [school.good_lists(6, effort=0.05) for school in schools]


@pytest.fixture(scope="module")
def placed(lists):
    return study(*lists, 0.0, np.random.default_rng(0))


def test_balanced_lists_give_no_verdict_unless_their_lottery_is_given(placed):
    cohort, utility = placed
    as_plain = run(replace(cohort, lottery=None), utility, permutations=199)
    assert "more alike than a lottery" in as_plain.effect.reason_against
    assert "data.lottery" in str(as_plain.verdict)
    effects = run(cohort, utility, permutations=199)
    assert effects.randomization.permutation["prior"].p_value > 0.01
    assert "more alike" not in str(effects.verdict)
    assert any("need a plain lottery" in warning for warning in effects.warnings)


def test_wishes_of_ambitious_pupils_fake_an_effect_unless_the_lists_are_given(lists):
    def beta(cohort, utility):
        lottery = redraw_lottery(cohort, utility, QUICK, seed=0)
        design = channel_design(Terms(cohort), lottery, QUICK)
        return design.within_class(cohort.column("outcome")).beta

    studies = [study(*lists, 0.0, np.random.default_rng(seed)) for seed in range(20)]
    given = [beta(cohort, utility) for cohort, utility in studies]
    plain = [beta(replace(cohort, lottery=None), utility) for cohort, utility in studies]
    assert abs(np.mean(given)) < 3 * stats.sem(given)
    assert np.mean(plain) > 3 * stats.sem(plain)


def with_lists(cohort, count, seed=0):
    """The real classes, and `count` − 1 other lists."""
    rng, lottery = np.random.default_rng(seed), np.tile(cohort.class_codes[:, None], count)
    for rows in cohort.schools.values():
        lottery[rows, 1:] = rng.permuted(lottery[rows, 1:], axis=0)
    return replace(cohort, lottery=lottery)


def test_the_estimate_on_given_lists_equals_plain_2sls_on_those_lists():
    cohort = with_lists(district(friends=1.0, gaps=True), 5)
    lottery = redraw_lottery(cohort, network(cohort), QUICK, seed=0)
    assert (seatings(lottery) == cohort.lottery[lottery.rows]).all()
    expected = Plain(cohort, lottery).fit("room").params["exposure"]
    assert run(cohort).within_class.beta == pytest.approx(expected)


def test_few_lists_a_school_still_allow_a_small_p_value():
    effects = run(with_lists(district(friends=30.0), 3), lottery_draws=199)
    assert effects.within_class.randomization_p < 0.02


def test_the_test_of_random_assignment_has_the_same_statistic_with_given_lists():
    cohort = with_lists(district(), 4)
    pupils = (cohort.column("prior"), cohort.class_codes, cohort.school_codes)
    given = permutation_test(*pupils, permutations=99, seed=0, lottery=cohort.lottery)
    assert given.statistic == pytest.approx(
        permutation_test(*pupils, permutations=99, seed=0).statistic
    )
    same = permutation_test(*pupils, permutations=99, seed=0, lottery=cohort.lottery[:, :1])
    assert same.p_value == 1


def test_a_lottery_whose_first_list_was_not_used_is_refused():
    cohort = with_lists(district(), 3)
    with pytest.raises(InputError, match="first list is not the assigned one"):
        replace(cohort, lottery=cohort.lottery[:, ::-1])


def test_power_draws_among_the_lists_and_rules_out_comparing_whole_schools(placed, monkeypatch):
    cohort, utility = placed
    monkeypatch.setattr("peersim.effects.simulation.power.ModelUtility", lambda *_: utility)
    model = type("Model", (), {"judge": None})
    plan = Plan(cohort=cohort, model=model, options=QUICK, noise=Noise(pupil_sd=1, class_sd=0))
    draws = pd.concat([run_lottery(plan, 10, seed) for seed in range(3)]).assign(schools=12)
    noise = np.random.default_rng(1).normal(size=len(cohort))
    error = run(with_columns(cohort, outcome=noise), utility).within_class.std_error
    assert draws["estimate"].std() == pytest.approx(error, rel=0.5)
    power = Power(
        draws=draws, beta=1, target=0.8, least_schools=6, own_lists=True, by_whole_schools=0.2
    )
    findings = " ".join(power_section(power).findings)
    assert "the paper's estimate needs a plain lottery" in findings
    assert "whole schools with and without optimised lists cannot detect" in findings


def lists_of(school, pupils, *draws):
    rows = [
        (school, pupil, draw, name)
        for draw, names in enumerate(draws)
        for pupil, name in zip(pupils, names, strict=True)
    ]
    return pd.DataFrame(rows, columns=["school_id", "student_id", "draw", "class"])


STUDENTS = """student_id,school_id,cohort,class_id,female,prior,outcome
a,S,2025,A,1,0.1,1
b,S,2025,B,0,0.2,2
c,S,2025,B,1,0.3,3
d,S,2025,,0,0.4,
late,S,2025,A,0,0.5,5
e,S,2026,A,1,0.6,6
f,S,2026,B,0,0.7,7
g,T,2026,A,0,0.8,8
"""
FIRST = lists_of("S", ["a", "b", "c", "d", "gone"], "AABBA", "ABABB", "BAABA")
SECOND = lists_of("S", "ef", "AB", "BA")


def load(tmp_path, *lists, students=STUDENTS):
    (tmp_path / "pupils.csv").write_text(students)
    paths = tuple(str(tmp_path / f"{number}.parquet") for number in range(len(lists)))
    for path, rows in zip(paths, lists, strict=True):
        rows.to_parquet(path)
    lottery = paths if len(paths) > 1 else paths[0]
    return load_cohort(
        DataOptions(source="table", students=str(tmp_path / "pupils.csv"), lottery=lottery)
    )


def test_two_years_are_pooled_with_their_switchers_leavers_and_late_arrivals(tmp_path):
    cohort = load(tmp_path, FIRST.sample(frac=1, random_state=0), SECOND)
    ids = cohort.students["student_id"]
    assert cohort.assigned.tolist() == ["A", "A", "B", "B", "", "A", "B", ""]
    assert cohort.students["class_id"][3] == "B"
    assert ids[cohort.switched].tolist() == ["b"]
    assert ids[cohort.in_study & ~cohort.in_lottery].tolist() == ["late"]
    assert ids[~cohort.in_study].tolist() == ["g"]
    assert cohort.untraced == 1
    with_a = cohort.lottery[:4] == cohort.lottery[0]
    assert with_a.T.tolist() == [[1, 1, 0, 0], [1, 0, 1, 0], [1, 0, 0, 1]]
    assert (cohort.lottery[5:7] >= 0).sum(axis=1).tolist() == [2, 2]


@pytest.mark.parametrize(
    ("lists", "complaint"),
    [
        ([FIRST.iloc[:-1]], 'has 3 draws, but not for "gone"'),
        ([FIRST.iloc[5:]], "has no draw 0"),
        ([FIRST, FIRST], 'pupil "a" is in draw 0 twice'),
        ([FIRST.assign(draw="first")], "is not the number of a draw"),
        ([FIRST.drop(columns="draw")], "needs rows under the columns"),
        ([lists_of("U", "xy", "AB", "BA")], "No pupil of data.lottery is in the student table"),
    ],
)
def test_a_faulty_lottery_file_is_refused_with_its_cause(tmp_path, lists, complaint):
    with pytest.raises(InputError, match=complaint):
        load(tmp_path, *lists, students=STUDENTS.replace("2025,,", "2025,B,"))


def test_two_years_of_one_school_need_a_cohort_column(tmp_path):
    with pytest.raises(InputError, match="a column cohort"):
        load(tmp_path, FIRST, SECOND, students=STUDENTS.replace("cohort", "note"))
