"""The lot itself, and the figures about it."""

import numpy as np
import pytest
from scipy.stats import chisquare

from peersim.school.district.lot import Lot, lot_number
from peersim.seeds import derive_seed


def lot_of(*lists):
    return Lot(None, 0, np.array(lists).T)


def test_every_list_is_as_likely_to_be_drawn():
    drawn = [lot_number(20, derive_seed(0, "place", school)) for school in range(4000)]

    assert chisquare(np.bincount(drawn, minlength=20)).pvalue > 0.001


def test_lists_that_differ_only_in_their_classes_names_are_the_same_and_hold_no_luck():
    lot = lot_of([0, 0, 1, 1], [1, 1, 0, 0])

    assert (lot.distinct, lot.shared_classmates) == (1, 1.0)
    assert lot.luck(np.zeros((4, 4)), np.array([0.1, 0.2, 0.6, 0.9])) == pytest.approx(0)


def test_shared_classmates_are_counted_over_all_pairs_of_lists():
    # Of the three pairs of lists, one has every classmate in common and two have none.
    lot = lot_of([0, 0, 1, 1], [0, 1, 0, 1], [0, 0, 1, 1])

    assert (lot.distinct, lot.shared_classmates) == (2, pytest.approx(1 / 3))
