"""The simulator's true networks. None is a PeerNN, and each uses a trait that no model sees."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

import numpy as np

from peersim.arrays import FloatArray, IntArray
from peersim.data.ties import among, dense_among

if TYPE_CHECKING:
    from scipy.sparse import csr_array

World = Literal["gaps", "cliques", "status"]
Traits = Mapping[str, FloatArray]


@dataclass(frozen=True, eq=False)
class Truth:
    """What only a simulation knows: β, the rule of friendship, and the traits that feed it.

    Attributes:
        bonds: What an earlier year together adds to the utility of each pair.
    """

    beta: float
    world: World
    traits: Traits
    bonds: csr_array | None = None

    def utility(self, rows: IntArray) -> FloatArray:
        """The true pair utilities among the pupils in `rows`."""
        traits = {name: values[rows] for name, values in self.traits.items()}
        utility = _in_every_world(traits) + _WORLDS[self.world](traits)
        return utility if self.bonds is None else utility + dense_among(self.bonds, rows)

    def take(self, rows: IntArray) -> Truth:
        traits = {name: values[rows] for name, values in self.traits.items()}
        bonds = None if self.bonds is None else among(self.bonds, rows)
        return replace(self, traits=traits, bonds=bonds)


def draw_cliques(traits: Traits, rng: np.random.Generator) -> FloatArray:
    """Each pupil's crowd: scholars, athletes, artists or rebels. Features hint at it."""
    leaning = np.column_stack(
        [
            6.0 * (traits["prior"] - 0.7) + 0.8 * traits["persistence"],
            3.0 * traits["hobby_sport"] - 1.0,
            3.0 * traits["hobby_arts"] - 1.0,
            -6.0 * (traits["prior"] - 0.5) - 0.8 * traits["persistence"],
        ]
    )
    return np.argmax(2.0 * leaning + rng.gumbel(size=leaning.shape), axis=1).astype(float)


def _in_every_world(traits: Traits) -> FloatArray:
    return 3.0 * _same(traits["female"]) - 0.3 * _gap(traits["ability"])


def _gaps(traits: Traits) -> FloatArray:
    """Like befriends like, and strong or sporty pupils are popular."""
    popularity = 1.0 * traits["prior"] + 0.3 * traits["hobby_sport"]
    return (
        popularity
        - 2.5 * _gap(traits["prior"])
        - 0.8 * _gap(traits["local"])
        - 0.4 * _gap(traits["rural"])
        - 0.1 * _gap(traits["father_education"])
        - 0.3 * _gap(traits["persistence"])
    )


def _cliques(traits: Traits) -> FloatArray:
    """Pupils stay in their hidden crowd, and newcomers seek each other out."""
    newcomer = 1.0 - traits["local"]
    return 1.8 * _same(traits["clique"]) + 1.2 * np.outer(newcomer, newcomer)


def _status(traits: Traits) -> FloatArray:
    """Friendship points upwards: the diligent admire marks, and the others admire swagger."""
    diligent = 1 / (1 + np.exp(-2.0 * traits["persistence"]))
    marks = 3.0 * traits["prior"] ** 2
    swagger = 1.5 * traits["hobby_sport"] * traits["local"] + 0.06 * (traits["age"] - 168)
    return np.outer(diligent, marks) + np.outer(1 - diligent, swagger) + 0.5 * traits["local"]


def _gap(trait: FloatArray) -> FloatArray:
    return np.abs(trait[:, None] - trait)


def _same(trait: FloatArray) -> FloatArray:
    return (trait[:, None] == trait).astype(float)


_WORLDS: dict[World, Callable[[Traits], FloatArray]] = {
    "gaps": _gaps,
    "cliques": _cliques,
    "status": _status,
}
