"""Records that compiled code reads through an address."""

import sys
from typing import NamedTuple

import numpy as np
from numba import njit

from peersim.assign.kernel.records import Packed, by_reference


@by_reference
class Part(NamedTuple):
    table: np.ndarray
    scale: float


@by_reference
class Whole(NamedTuple):
    count: int
    part: Part
    negated: bool
    out: np.ndarray


@njit
def fill(whole):
    for row in range(len(whole.out)):
        value = whole.part.scale * whole.part.table[row].sum() + whole.count
        whole.out[row] = -value if whole.negated else value


def test_every_kind_of_field_is_read_and_no_reference_is_lost_or_leaked():
    table, out = np.arange(6, dtype=np.uint32).reshape(3, 2).T, np.zeros(2)
    before = sys.getrefcount(table), sys.getrefcount(out)

    for _ in range(100):
        fill(Packed(Whole(-1, Part(table, 0.5), True, out)))

    assert out.tolist() == [-2.0, -3.5]
    assert (sys.getrefcount(table), sys.getrefcount(out)) == before
