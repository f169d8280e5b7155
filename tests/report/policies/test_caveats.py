from dataclasses import replace

import pandas as pd
import pytest

from benchmarks.network_spain import load_spain
from peersim import (
    DataOptions,
    EffectsOptions,
    NetworkOptions,
    estimate_effects,
    load_cohort,
    train,
)
from peersim.assign.gains.words import before_any_gain
from peersim.data.peer_effect import GroupEffect, PeerEffect
from peersim.report.publishing import save_section
from peersim.report.sections import Chart
from tests.report.policies.test_section import BARE, named, report
from tests.school.builders import district

SUPPORTED = PeerEffect(beta=1.2, ci_low=0.4, ci_high=2.0, outcome_sd=0.8, kind="within_class")
ABSENCE = replace(SUPPORTED, outcome="days absent", lower_is_better=True)
FEWER_ABSENCES = replace(ABSENCE, beta=-1.2, ci_low=-2.0, ci_high=-0.4)


def assert_every_file_says(section, folder, *phrases):
    save_section(section, folder, simulated=False)
    texts = {path.name: path.read_text(encoding="utf-8") for path in folder.glob("tables/*")}
    for name, chart in named(section, Chart).items():
        texts[name] = " ".join(word for t in chart.figure.texts for word in t.get_text().split())
    assert {"improvement.tex", "gains.html", "who_gains.csv", "who_gains"} <= texts.keys()
    for name, text in texts.items():
        assert all(phrase in text for phrase in phrases), name


def test_on_star_with_a_borrowed_model_nothing_passes_for_evidence(star, spain, tmp_path):
    spanish = replace(load_spain(spain), features=("female", "prior"))
    model = train(spanish, NetworkOptions(referee=False, epochs=30)).model
    options = DataOptions(source="table", students=str(star / "students.csv"), prior_scale="score")
    cohort = load_cohort(options, 0)
    draws = EffectsOptions(permutations=39, bootstrap_draws=39, lottery_draws=39)
    effect = estimate_effects(cohort, None, draws, model=model).effect
    assert effect.ci_low < effect.beta < 0 < effect.ci_high
    some = cohort.subset(cohort.students["school_id"].isin(list(cohort.schools)[:4]).to_numpy())

    results, section = report(some, model, effect, **BARE | {"frontier": (0, 1), "displays": 1})

    phrases = ("does not support regrouping, because", "search was reversed")
    assert_every_file_says(section, tmp_path, *phrases)
    notes = results.policies.query("replicate > 0")["notes"]
    assert all(notes.str.contains(phrase).all() for phrase in phrases)
    assert "reversed search" in section.findings[0]
    assert "this quarter's exposure falls by" in section.findings[-1]
    assert "Change in exposure" in (tmp_path / "tables" / "who_gains.tex").read_text()


def test_an_assumed_beta_is_named_in_every_file(tmp_path):
    _, section = report(effect=PeerEffect(beta=1, assumed=True), **BARE)
    assert_every_file_says(section, tmp_path, "= 1 was assumed")
    assert "reversed" not in repr(section)


def test_a_supported_search_needs_no_caveat(tmp_path):
    results, section = report(effect=SUPPORTED, **BARE)
    save_section(section, tmp_path, simulated=True)
    assert pd.read_csv(tmp_path / "tables" / "gains.csv").columns[-1] == "simulated"
    assert not section.caveat and not results.policies["notes"].any()


def test_fewer_days_absent_are_the_same_gain_as_more_points(tmp_path):
    cohort = district()
    absences = replace(cohort, truth=replace(cohort.truth, beta=-cohort.truth.beta))
    points, _ = report(cohort, effect=SUPPORTED, **BARE)
    days, section = report(absences, effect=FEWER_ABSENCES, **BARE)

    pd.testing.assert_frame_equal(days.assignments, points.assignments)
    pd.testing.assert_frame_equal(*(r.policies.drop(columns="notes") for r in (days, points)))
    assert_every_file_says(section, tmp_path, "days absent", "is a fall in it")
    assert "a fall in the outcome, of +" in section.findings[0]
    assert "reversed" not in repr(section)
    assert before_any_gain(FEWER_ABSENCES) == ()


@pytest.mark.parametrize("headline", [None, PeerEffect(beta=2.0)])
def test_days_absent_are_not_maximised(headline):
    results, section = report(effect=replace(ABSENCE, headline=headline), **BARE)
    found = results.improvement.iloc[0]
    assert found["exposure_gain"] < 0 < min(found["gain"], found["median"])
    assert "did worse" in section.caveat and "search was reversed:" in section.caveat
    assert "did worse" in before_any_gain(ABSENCE)[0]


def test_a_search_that_is_reversed_for_one_group_says_so():
    boys = GroupEffect(column="female", label="boys", beta=-1.0, value=0.0)
    _, section = report(effect=replace(SUPPORTED, groups=(boys,)), beta_by="female", **BARE)
    assert "reversed for some groups" in section.caveat
