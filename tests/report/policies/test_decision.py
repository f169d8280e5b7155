from dataclasses import replace

import pytest
from scipy.stats import norm

from peersim.assign.protocol.options import PolicyOptions
from peersim.data.peer_effect import PeerEffect
from peersim.experiment.tracking.measures import of_gains
from peersim.report.page import write_page
from peersim.report.policies.decision import decide
from peersim.report.policies.lists import Lists
from peersim.report.publishing import save_section
from peersim.report.sections import Chart
from tests.report.policies.test_caveats import ABSENCE, FEWER_ABSENCES, SUPPORTED
from tests.report.policies.test_section import BARE, named, report
from tests.school.builders import district

TWO = BARE | {"equity": (0.0, 1.0)}


@pytest.fixture(scope="module")
def found():
    return report(effect=SUPPORTED, **TWO)


def lists_of(results, effect=SUPPORTED, cohort=None):
    return Lists(results, cohort or district(), effect, PolicyOptions(**TWO))


def with_changes(results, everyone, weakest):
    """The results, with these mean changes in exposure at the two weights."""
    totals = results.totals.copy()
    for group, changes in enumerate((everyone, weakest)):
        for weight, change in enumerate(changes):
            totals[:, weight, group, 2:] = change * totals[:, weight, group, :1]
    return replace(results, totals=totals)


@pytest.mark.parametrize(
    ("everyone", "weakest", "action"),
    [
        ((0.02, 0.01), (0.01, 0.02), "Use the lists made for the average gain alone."),
        ((0.02, 0.01), (-0.01, 0.02), "Use the lists with an equity weight of 1."),
        ((0.02, 0.01), (-0.02, -0.01), "Use the lists with an equity weight of 1 only if you acc"),
        ((0.02, -0.01), (-0.02, 0.01), "Use the lists made for the average gain alone only if"),
        ((0.0, -0.01), (0.01, 0.01), "Use balanced lists."),
    ],
)
def test_the_lists_advised_gain_on_average_and_spare_the_weakest(found, everyone, weakest, action):
    assert decide(lists_of(with_changes(found[0], everyone, weakest))).action.startswith(action)


def test_the_key_figures_are_places_in_a_hundred_and_the_share_who_lose(found):
    lists = lists_of(with_changes(found[0], (0.02, 0.01), (-0.01, 0.03)))
    decision = decide(lists)
    losing = lists.results.assignments.query("equity == 1 and replicate == 1")["exposure_gain"] < 0
    places = [f"{100 * norm.cdf(change * 1.2 / 0.8) - 50:+.2f}" for change in (0.01, 0.03)]
    assert [figure.value for figure in decision.figures] == [*places, f"{losing.mean():.0%}"]
    assert "method afga, equity 1 and replicate 1" in decision.details


@pytest.mark.parametrize(
    ("effect", "reason"),
    [
        (replace(SUPPORTED, objection="outcomes are missing"), "because outcomes are missing"),
        (replace(SUPPORTED, ci_low=-0.1), "cannot be told from zero"),
        (ABSENCE, "did worse"),
        (PeerEffect(beta=0, assumed=True), "nothing to optimise"),
        (replace(SUPPORTED, simulated=True), "estimated on simulated data"),
    ],
)
def test_without_evidence_the_advice_is_balanced_lists_and_no_gain_leads(found, effect, reason):
    decision = decide(lists_of(found[0], effect, replace(district(), truth=None, source="table")))
    assert (decision.action, decision.figures) == ("Use balanced lists.", ())
    assert reason in decision.details


@pytest.mark.parametrize("change", [{"assumed": True}, {"kind": "headline"}])
def test_a_beta_that_shows_no_effect_of_friends_makes_the_advice_conditional(found, change):
    results = with_changes(found[0], (0.02, 0.01), (0.01, 0.01))
    assert "only if you trust" in decide(lists_of(results, replace(SUPPORTED, **change))).action


def test_a_failed_test_of_linearity_stands_beside_the_advice(found):
    results = with_changes(found[0], (0.02, 0.01), (0.01, 0.01))
    assert "linearity" in decide(lists_of(results, replace(SUPPORTED, linearity_p=0.01))).details


def test_fewer_days_absent_get_the_same_advice_as_more_points(found):
    results = with_changes(found[0], (0.02, 0.01), (0.01, 0.01))
    points, days = (decide(lists_of(results, effect)) for effect in (SUPPORTED, FEWER_ABSENCES))
    assert (days.action, days.figures) == (points.action, points.figures)
    assert 'Lower is better for "days absent"' in days.details


def test_the_chart_has_an_interval_for_each_bar_and_words_for_the_lists(found):
    figure = named(found[1], Chart)["who_gains"].figure
    [axes], [legend] = figure.axes, figure.legends
    assert [text.get_text() for text in legend.texts] == ["Average gain alone", "Equity weight 1"]
    assert sum(len(lines.get_segments()) for lines in axes.collections) == len(axes.patches)


def test_a_page_that_advises_balanced_lists_does_not_open_with_their_gains(found, tmp_path):
    against = decide(lists_of(found[0], ABSENCE))
    chart = named(found[1], Chart)["who_gains"]
    section = replace(found[1], blocks=(chart,), decision=against)
    saved = save_section(section, tmp_path, simulated=False)
    write_page(tmp_path, [saved], subtitle="", simulated=False, provenance={})
    opening, _, rest = (tmp_path / "report.html").read_text("utf-8").partition("</nav>")
    assert "Use balanced lists." in opening
    assert "<figure>" not in opening and "<figure>" in rest
    assert b"/Type3" not in (tmp_path / "figures" / "who_gains.pdf").read_bytes()


def test_the_parent_run_leads_with_the_gain_and_has_each_weights(found):
    metrics, gains = of_gains(lists_of(found[0])), found[0].improvement["gain"]
    assert next(iter(metrics)) == "gain_sd"
    assert metrics["gain_sd"] == pytest.approx(gains[0] / 0.8)
    assert metrics["answer/gain"] == pytest.approx(gains[0])
    assert metrics["equity 1/gain"] == pytest.approx(gains[1])
