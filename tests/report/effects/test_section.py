import io
from dataclasses import replace

import pandas as pd
import pytest

from peersim.data.cohort import Cohort
from peersim.data.simulator.district import District, simulate
from peersim.effects import EffectsOptions, Specification, Split, estimate_effects
from peersim.report.effects.comparison import compare_effects
from peersim.report.effects.published import published_figures
from peersim.report.effects.section import effect_tables, effects_section
from peersim.report.sections import Chart
from peersim.report.style import figure_style
from peersim.report.tables import Table
from tests.effects.builders import cohort_of, draw_pupils
from tests.report.latex import assert_tables_fit_their_pages, needs_latex


def named(section, kind):
    return {b.name.removeprefix("effects_"): b for b in section.blocks if isinstance(b, kind)}


def text_of(section):
    return " ".join(block for block in section.blocks if isinstance(block, str))


@pytest.fixture(scope="module")
def effects():
    cohort = simulate(District(schools=30, class_size=20))
    options = EffectsOptions(full=True, lottery_draws=39)
    return estimate_effects(
        replace(cohort, source="CEPS"), None, options, model=cohort.truth.utility
    )


@pytest.fixture(scope="module")
def section(effects):
    return effects_section(effects)


def test_full_section_has_every_table_and_figure_of_the_paper(section):
    assert set(named(section, Table)) >= {
        *("summary", "main", "error_components", "percentiles", "percentiles_re", "persistence"),
        *("heterogeneity", "heterogeneity_full", "balance", "headline", "permutation"),
    }
    charts = named(section, Chart)
    assert set(charts) >= {"identification", "likelihood_ratio", "pearson", "age"}
    assert "Father's education: Low is up to 3." in named(section, Table)["heterogeneity"].note
    assert "cannot tell influence through friends" in text_of(section)
    assert "true β is 1.08" in section.findings[-1]


def test_the_within_class_estimate_leads_with_its_checks(effects, section):
    tables, friends = named(section, Table), effects.within_class
    assert list(tables)[:3] == ["within_class", "within_class_coefficients", "within_class_checks"]
    assert section.verdict == effects.verdict.sentences
    assert f"{0.1 * friends.beta / effects.headline.outcome_sd:.2f} standard" in section.findings[0]
    shown = tables["within_class"].cells.iloc[1, 1:]
    assert list(shown) == [str(e.confidence_set) for e in (friends, *effects.channels.values())]
    checks = tables["within_class_checks"].tidy
    assert list(checks["check"].unique()) == ["main", "rank", "same_sex", "placebo"]
    assert list(checks["trait"].dropna()) == list(effects.checks.placebos)
    assert tables["within_class_subgroups"].tidy["p_difference"].count() == 3
    labels = named(section, Chart)["estimates"].figure.axes[0].get_yticklabels()
    assert labels[0].get_text() == "Friends, within class"


def test_with_many_schools_the_whole_class_has_a_t_test(effects):
    channels = {term: replace(one, test="clustered") for term, one in effects.channels.items()}
    cells = effect_tables(replace(effects, channels=channels))["within_class"].cells
    assert list(cells.iloc[3, 2:]) == ["Anderson–Rubin", "Clustered t test"]


def test_figures_name_their_lines_in_words_and_lead_with_the_estimate_to_quote(section):
    for name in ("estimates", "robustness"):
        ticks = named(section, Chart)[name].figure.axes[0].get_yticklabels()
        labels = [tick.get_text() for tick in ticks]
        assert labels[0] == "Friends, within class"
        assert not any("_" in label or "headline" in label for label in labels)
        assert len(set(labels)) == len(labels)


@needs_latex
def test_every_table_compiles_and_fits_its_page(effects, tmp_path):
    tables = [*effect_tables(effects).values(), compare_effects({"A": effects, "B": effects})]
    assert_tables_fit_their_pages(list(map(Table.to_latex, tables)), tmp_path)


def test_with_given_lists_the_papers_tables_and_figures_say_that_they_do_not_hold(effects):
    section = effects_section(replace(effects, own_lists=True))
    notes = {name: table.note for name, table in named(section, Table).items()}
    warned = {name for name, note in notes.items() if "need a plain lottery" in note}
    assert warned >= {"headline", "main", "subgroups", "heterogeneity", "balance", "percentiles"}
    assert warned.isdisjoint({"within_class", "within_class_checks", "permutation", "summary"})
    assert "own lists" in notes["within_class"] and "redraws" not in notes["within_class"]
    assert "need a plain lottery" in named(section, Chart)["robustness"].caveat


def test_tables_alone_are_the_sections_and_say_that_they_are_simulated(effects, section):
    tables = effect_tables(effects)
    assert list(tables) == list(named(section, Table))
    main = tables["main"]
    assert main.cells.equals(named(section, Table)["main"].cells)
    for text in (main.to_latex(), main.to_html(), main._repr_html_(), repr(main)):
        assert "(simulated data)" in text
        assert "Observations" in text


def test_main_table_shows_the_estimates_with_their_errors_and_no_stars(effects, section):
    table = named(section, Table)["main"]
    peer = effects.estimates.query("term == 'peer'").head(6)
    for column, row in enumerate(peer.itertuples(), 1):
        assert table.cells.iloc[0, column] == f"{row.estimate:.3f}".replace("-", "−")
        assert table.cells.iloc[1, column] == f"({row.std_error:.3f})"
    assert table.cells.iloc[2, 3] == f"[{effects.headline.inference.std_error:.3f}]"
    assert table.groups == (("Linear-in-means", 2), ("IV", 4))
    assert list(table.cells.iloc[-1]) == ["Class RE", *["No", "Yes"] * 3]
    assert {"log_likelihood", "adjusted_r2", "first_stage"} <= set(table.tidy["term"])


def test_on_the_ceps_every_published_figure_stands_beside_this_runs(effects, section):
    beside = {n: t for n, t in named(section, Table).items() if n.endswith("_published")}
    assert sum(len(table.tidy) for table in beside.values()) == len(published_figures())
    cells = beside["main_published"].cells
    assert list(cells.iloc[1, [0, 4]]) == ["as published", "1.082 (0.510)"]
    assert cells.iloc[0, 4].startswith(
        f"{effects.regressions['iv_re'].fit.params[-1]:.3f}".replace("-", "−")
    )
    rural = beside["heterogeneity_full_published"].cells["Rural"]
    assert rural[1] == "1.215 (0.619)"


def test_published_figures_appear_only_beside_the_papers_data_and_specifications(effects):
    other = effect_tables(replace(effects, is_ceps=False))
    assert not any(name.endswith("_published") for name in other)
    changed = replace(
        effects.options,
        specifications=effects.options.specifications
        | {"iv": Specification(terms=("local",), table="main")},
        heterogeneity=effects.options.heterogeneity | {"father_education": Split(cuts=(5.0,))},
    )
    tables = effect_tables(replace(effects, options=changed))
    assert "iv" not in set(tables["main_published"].tidy["spec"])
    assert "by_father_education_1" not in set(tables["heterogeneity_full_published"].tidy["spec"])


def test_on_star_the_report_says_that_no_peer_effect_was_found_and_why_it_has_no_iv(star):
    controls = ("female", "free_lunch", "class_type")
    cohort = Cohort(pd.read_csv(star / "students.csv"), controls=controls, prior_scale="raw")
    section = effects_section(estimate_effects(cohort))
    assert section.findings[0].startswith("No peer effect was found")
    assert "no friendship data and no model" in text_of(section)
    assert list(named(section, Table)["main"].cells.iloc[0, 1:]) == ["0.000", "0.006"]


def test_a_clear_effect_is_given_in_standard_deviations_of_the_outcome():
    pupils = draw_pupils(schools=60, beta=5.0)
    effects = estimate_effects(cohort_of(pupils), pupils["exposure"].to_numpy())
    change = 0.1 * effects.headline.beta / pupils["outcome"].std()
    assert f"by {change:.2f} standard deviations" in effects_section(effects).findings[0]


def test_odd_column_names_stay_text_in_every_table_and_figure():
    name = r"<b>50%_& $\bad$"
    pupils = draw_pupils().assign(**{name: lambda p: (p["x"] > 0).map({True: "<b>", False: "%"})})
    options = EffectsOptions(full=True, traits=(), heterogeneity={name: Split()})
    section = effects_section(estimate_effects(cohort_of(pupils, [name]), None, options))
    tables = named(section, Table).values()
    html, latex = ("".join(map(render, tables)) for render in (Table.to_html, Table.to_latex))
    assert "&lt;b&gt;50%_&amp;" in html and "<b>" not in html
    assert r"$<$b$>$50\%\_\&" in latex and r"\bad" not in latex
    with figure_style():
        named(section, Chart)["pearson"].figure.savefig(io.BytesIO(), dpi=20)
