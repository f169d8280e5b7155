import pytest

import peersim
from tests.effects.channels.districts import district, run


@pytest.fixture(scope="module")
def fits():
    cohort = district(friends=1.0)
    return {"Friends": run(cohort), "No model": peersim.estimate_effects(cohort)}


def test_each_fit_has_a_column_and_each_estimate_a_row(fits):
    table, friends = peersim.compare_effects(fits), fits["Friends"].within_class
    cells = table.cells.set_index("")
    assert list(cells["Friends"][:3]) == [
        f"{friends.beta:.3f}",
        f"({friends.std_error:.3f})",
        f"[{friends.confidence_set}]",
    ]
    assert cells.loc["Friends, within class", "No model"] == ""
    # Without friendships, the same spec estimates something else, and must not share the row.
    assert cells.loc["Both mixed, paper's instrument", "No model"] == ""
    assert (
        table.tidy.query("fit == 'No model'")["estimate"].item() == fits["No model"].headline.beta
    )


def test_the_peers_trait_has_one_row_and_only_where_a_fit_has_another_than_prior(fits):
    assert "Peers' trait" not in list(peersim.compare_effects(fits).cells[""])
    cells = peersim.compare_effects(fits | {"Girls": run(district(), peer_trait="female")}).cells
    assert cells[cells[""] == "Peers' trait"].to_numpy().tolist() == [
        ["Peers' trait", "prior", "prior", "female"]
    ]


@pytest.mark.parametrize("fits", [[], {}, {"a": 1.0}])
def test_anything_but_named_fits_is_refused(fits):
    with pytest.raises(peersim.InputError, match=r"by name|not a result of step 2"):
        peersim.compare_effects(fits)


def test_a_fit_prints_its_verdict_estimates_and_warnings(fits):
    effects = fits["Friends"]
    for text in (str(effects), effects._repr_html_()):
        assert effects.verdict.sentences[0] in text
        assert "Friends, within class (quote this)" in text
        assert str(effects.within_class.confidence_set) in text
        assert text.count("Warning:") == len(effects.warnings)
    assert "influence" not in repr(effects.headline) + repr(effects.headline.inference)
    assert f"β = {effects.headline.beta:.3f}" in repr(effects.headline)
