"""Lists with a model keep each class's mix within chance, as far as the school's rules allow."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from peersim import ListOptions, assign_classes, saved_options, score_classes
from peersim.school.assign import improve, make, open_year
from peersim.school.facts.moves import best_moves
from peersim.school.plan import Placement
from tests.school.builders import ensemble, peersim, roster

PUPILS = roster(4, 15)
BY_PRIOR = PUPILS.sort_values("prior")["student_id"].tolist()
OUTSIDE = "Outside the range of 95% of this school's random classes"


def options(**changes):
    return ListOptions(**{"equity": 0, "effort": 0.2, "sex_tolerance": None, **changes})


def assigned(classes=4, rules=None, pupils=PUPILS, **changes):
    return assign_classes(
        pupils, classes=classes, model=ensemble(), rules=rules, options=options(**changes)
    )


def measures(pupils):
    female, prior = pupils
    return np.stack([female.mean(axis=-1), prior.mean(axis=-1), prior.std(axis=-1)], axis=-1)


@cache
def chance(size):
    """A little wider than the central 95%, for the error of two simulations."""
    rows = np.random.default_rng(7).random((20_000, len(PUPILS))).argsort(axis=1)[:, :size]
    found = measures(PUPILS[["female", "prior"]].to_numpy(float).T[:, rows])
    return np.quantile(found, [0.019, 0.981], axis=0)


def outside(classes):
    """The classes that are outside, by plain simulation."""
    found = []
    for name, own in PUPILS.groupby(np.asarray(classes)):
        (low, high), own = chance(len(own)), measures(own[["female", "prior"]].to_numpy(float).T)
        found += [name] * bool(((own < low - 1e-9) | (own > high + 1e-9)).any())
    return found


def rules_of(rule, pairs):
    return pd.DataFrame([(rule, *pair) for pair in pairs], columns=["rule", "student_id", "other"])


def warning(lists):
    return next((text for text in lists.warnings if text.startswith(OUTSIDE)), "")


@pytest.mark.parametrize(
    ("classes", "method"),
    [(4, "best"), (2, "best"), ([10, 20, len(PUPILS) - 30], "best"), (4, "ga")],
)
def test_classes_stay_within_chance_unless_any_mix_is_allowed(classes, method):
    kept, free = (assigned(classes, method=method, any_mix=lifted) for lifted in (False, True))

    assert not outside(kept.table["class"]) and not warning(kept)
    assert kept.gain.points > 0
    assert not warning(free)
    # With two classes, this model's best lists are within chance as they are.
    assert outside(free.table["class"]) or classes == 2


def test_the_limits_give_way_only_in_the_class_that_pins_fill_with_the_weakest():
    lists = assigned(rules=rules_of("pin", [(pupil, 2) for pupil in BY_PRIOR[:10]]))

    assert lists.rules["kept"].all()
    assert outside(lists.table["class"]) == [2]
    assert "mean prior in Class 2" in warning(lists) and "on your rules" in warning(lists)


def test_the_limits_give_way_to_wishes():
    weakest = BY_PRIOR[:13]
    ring = rules_of("wish", zip(weakest, np.roll(weakest, 1), strict=True))

    lists = assigned(rules=ring)

    assert lists.wish_share == 1
    assert "on your rules" in warning(lists)


def test_rules_that_conflict_are_refused_without_blaming_the_mix():
    rules = pd.concat([rules_of(rule, [BY_PRIOR[:2]]) for rule in ("apart", "together")])

    with pytest.raises(ValueError, match=r"Rules conflict: .*must be together.*must be apart"):
        assigned(rules=rules)


def streamed():
    return PUPILS["prior"].rank(method="first").sub(1).mul(4).floordiv(len(PUPILS)).astype(int)


def test_score_names_a_class_outside_with_its_value():
    lists = PUPILS.assign(**{"class": streamed() + 1})

    scored = score_classes(lists, model=ensemble(), options=options(), swaps=0)

    mean = PUPILS["prior"][streamed() == 0].mean()
    assert f"the mean prior in Class 1 is {mean:.2f}" in warning(scored)
    assert "your rules" not in warning(scored)


@pytest.mark.parametrize("any_mix", [False, True])
def test_suggested_swaps_lead_outside_only_with_any_mix(any_mix):
    table = assigned().table
    classes = table.set_index("student_id")["class"].copy()

    scored = score_classes(table, model=ensemble(), options=options(any_mix=any_mix), swaps=8)

    for swap in scored.swaps.itertuples():
        classes[[swap.first_id, swap.second_id]] = swap.second_class, swap.first_class
    assert bool(outside(classes)) == any_mix


def test_a_pupils_best_swaps_do_not_lead_outside():
    year = open_year(PUPILS, classes=4, model=ensemble(), options=options())
    placement = make(year)

    for pupil in range(0, len(PUPILS), 3):
        for partner in {move.partner for move in best_moves(year, placement, pupil)} - {None}:
            labels = placement.labels.copy()
            labels[[pupil, partner]] = labels[[partner, pupil]]
            assert not outside(labels)


def test_improving_brings_streamed_classes_inside_and_moves_no_locked_pupil():
    year = open_year(PUPILS, classes=4, model=ensemble(), options=options())
    before, locked = streamed().to_numpy(), np.arange(len(PUPILS)) % 10 == 0

    after = improve(year, Placement(before, year.plan.names, 0.0), locked).labels

    assert len(outside(before)) == 4 and not outside(after)
    assert (after == before)[locked].all()


def test_the_flag_is_named_in_the_summary_and_kept_in_the_workbook(tmp_path):
    ensemble().save(tmp_path / "model")
    PUPILS.to_csv(tmp_path / "roster.csv", index=False)
    command = ("assign", tmp_path / "roster.csv", "--classes", 4, "--model", tmp_path / "model")

    printed = peersim(*command, "--effort", 0.1, "--out", tmp_path / "kept.xlsx")
    peersim(*command, "--effort", 0.1, "--any-mix", "--out", tmp_path / "free.xlsx")

    assert "To lift this limit, add --any-mix." in printed
    assert [saved_options(tmp_path / f"{x}.xlsx").any_mix for x in ("kept", "free")] == [
        False,
        True,
    ]
