from dataclasses import replace

import numpy as np
import pytest

from peersim.assign import SearchOptions
from peersim.assign.protocol.options import PolicyOptions
from peersim.assign.protocol.policies import assign_school, combine
from peersim.assign.protocol.school import SchoolPupils, prepare_school, schools_to_assign
from peersim.data.friendship import friendship
from peersim.data.peer_effect import PeerEffect
from peersim.data.simulator.district import District, simulate
from peersim.report.policies.one_school import pair_effects, typical_schools
from peersim.report.policies.section import policies_section
from peersim.report.sections import Chart
from peersim.report.tables import Table
from tests.school.builders import EFFECT, district, ensemble, single_model

FULL = PolicyOptions(frontier=(0, 1, 3), random_lists=30, search=SearchOptions(rounds=30))
BARE = {"equity": (0.0,), "replicates": 1, "frontier": (), "displays": 0}


def report(cohort=None, model=None, effect=EFFECT, **changes):
    cohort, model, options = cohort or district(), model or ensemble(), replace(FULL, **changes)
    results = combine(
        assign_school(
            prepare_school(SchoolPupils.of(cohort, name, model), model, effect, options), options, 0
        )
        for name in schools_to_assign(cohort)[0]
    )
    return results, policies_section(results, cohort, model, effect, options)


def named(section, kind):
    return {block.name: block for block in section.blocks if isinstance(block, kind)}


@pytest.fixture(scope="module")
def full():
    return report(displays=2)


def test_the_section_has_the_papers_displays_and_the_new_ones(full):
    shared = {"improvement", "who_gains", "frontier"}
    assert set(named(full[1], Table)) == shared | {"gains", "unusual_classes"}
    displays = {"pair_effects", "exposure", "pair_effects_2", "exposure_2"}
    assert set(named(full[1], Chart)) == shared | displays


def test_the_finding_is_the_average_pupils_gain_in_sds_with_an_interval_wider_than_betas(full):
    results, section = full
    change = results.assignments.query("method == 'ga'")["exposure_gain"].mean()
    expected = change * np.array([1.2, 0.4, 2.0]) / 0.8
    row = named(section, Table)["gains"].tidy.iloc[0]
    assert row["gain_sd"] == pytest.approx(expected[0])
    assert row["gain_sd_low"] < expected[1] and row["gain_sd_high"] > expected[2]
    assert f"{expected[0]:+.3f} SD (95% interval" in section.findings[0]
    assert "true gains are" in " ".join(section.findings)
    assert not any("the same model" in warning for warning in section.warnings)


def test_the_papers_algorithm_keeps_its_lists_and_percentages_while_the_signs_agree():
    within = PeerEffect(beta=0.6, ci_low=0.2, ci_high=1.0, kind="within_class", headline=EFFECT)
    (papers, old), (results, new) = report(**BARE), report(effect=within, **BARE)

    assert results.policies["improvement_pct"].equals(papers.policies["improvement_pct"])
    assert results.policies["gain"].tolist() == pytest.approx(list(papers.policies["gain"] / 2))
    assert "using the within-class estimate" in new.findings[0]
    assert "using the paper's estimate" in old.findings[0]
    assert not any("differ in sign" in warning for warning in new.warnings)
    assert any("cannot tell friends from classmates" in warning for warning in old.warnings)


@pytest.mark.parametrize("method", ["ga", "best"])
def test_no_search_follows_the_papers_estimate_to_a_predicted_loss(method):
    within = PeerEffect(beta=-0.6, kind="within_class", headline=EFFECT)
    search = SearchOptions(rounds=30, effort=0.05)
    results, section = report(effect=within, method=method, search=search, **BARE)

    assert results.improvement["exposure_gain"].item() < 0 < results.improvement["gain"].item()
    assert any("differ in sign" in warning for warning in section.warnings) == (method == "ga")


def test_the_groups_gains_add_up_to_the_whole(full):
    rows = named(full[1], Table)["who_gains"].tidy.query("equity == 1").set_index("group")
    for parts in (rows.filter(like="quarter", axis=0), rows.loc[["girls", "boys"]]):
        mean = np.average(parts["gain"], weights=parts["pupils"])
        assert mean == pytest.approx(rows["gain"]["all pupils"])


def test_no_pupil_can_be_found_in_the_section():
    students = district().students
    one_unknown = students.assign(female=students["female"].mask(students.index == 40))
    _, section = report(replace(district(), students=one_unknown), **BARE)
    tables = named(section, Table)
    text = repr(section) + "".join(t.to_html() + t.tidy.to_csv() for t in tables.values())
    assert not any(pupil in text for pupil in students["student_id"])
    assert tables["who_gains"].tidy["pupils"].min() >= 5


def test_all_heat_maps_share_one_scale_about_zero(full):
    images = [i for axes in named(full[1], Chart)["pair_effects"].figure.axes for i in axes.images]
    (low, high), *others = {image.get_clim() for image in images}
    assert len(images) == 6 and not others and low == -high


def test_q_is_the_papers_formula():
    rng = np.random.default_rng(0)
    utility, prior = rng.normal(size=(5, 5)), rng.random(5)
    omega, z = friendship(utility), prior - prior.mean()
    expected = [[omega[i, j] * z[j] + omega[j, i] * z[i] for j in range(5)] for i in range(5)]
    assert pair_effects(utility, prior) == pytest.approx(np.array(expected))


def test_the_school_on_display_is_the_first_of_median_size():
    assert typical_schools({"a": 30, "b": 80, "c": 200, "d": 80, "e": 90})[:3] == ["b", "d", "e"]


@pytest.mark.parametrize(
    ("effect", "finding", "warning"),
    [
        (PeerEffect(beta=1, assumed=True), "points (no interval)", "β = 1 was assumed"),
        (PeerEffect(beta=1, outcome_sd=2), "SD (no interval)", "β has no interval"),
        (PeerEffect(beta=1, ci_low=-1, ci_high=3), "interval −", "includes zero"),
        (PeerEffect(beta=1, ci_low=-np.inf, ci_high=np.inf), "unbounded", "no bound on β"),
        (PeerEffect(beta=0, assumed=True), "nothing to optimise", "assumed"),
    ],
)
def test_what_is_unknown_about_beta_is_said_at_the_top(effect, finding, warning):
    _, section = report(replace(district(), truth=None), effect=effect, **BARE)
    assert finding in section.findings[0] and "true" not in section.findings[0]
    assert warning in section.warnings[0]


def test_self_scoring_missed_safeguards_and_unusual_classes_are_reported():
    cohort = simulate(District(schools=1, class_size=60, one_class_share=0, randomized_share=1))
    _, section = report(cohort, single_model(), floor=0.99, **BARE)
    assert any("the same model that chose the lists" in warning for warning in section.warnings)
    assert any("safeguard could not be met in 1 list" in warning for warning in section.warnings)
    flags = named(section, Table)["unusual_classes"].tidy["unusual"]
    assert flags.str.contains("the number of pupils is 60").all()


def test_a_weight_that_sorts_pupils_into_unlike_classes_is_warned_of():
    shape = District(schools=1, classes_per_school=8, class_size=12, one_class_share=0)
    many = BARE | {"equity": (0.0, 2.0), "search": SearchOptions(rounds=400)}
    cohort = simulate(replace(shape, randomized_share=1))
    assert any("less even" in line for line in report(cohort, **many)[1].warnings)
    assert not any(
        "less even" in line for line in report(cohort, spread="school", **many)[1].warnings
    )
