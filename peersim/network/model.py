"""A trained friendship model. Using one needs NumPy, never PyTorch."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from peersim.arrays import FloatArray, IntArray
from peersim.data.cohort import Cohort
from peersim.data.peer_effect import PeerEffect
from peersim.data.ties import Peers
from peersim.network.circles.crowds import Crowds
from peersim.network.coefficients import coefficient_table
from peersim.network.encoding import Encoding
from peersim.network.makeup import Makeup
from peersim.network.pairs import coverage_notes, pair_inputs
from peersim.network.sample import TrainingSample
from peersim.network.storage import read_folder, write_folder
from peersim.network.utilities import TRAIT_TERMS, Weights, pair_utility

_BLOCK = 500_000
"""Numbers in one block of trait gaps, which for a whole school would fill the memory."""

_TIES_UNUSED = "The friendship model does not use previous ties, so they do not change its gains."


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FriendshipModel:
    """Gives the utility of any pair of pupils from what is known before placement.

    Attributes:
        label: The form and the loss, in words.
        choosing: The weights of the members that choose class lists; one without an ensemble.
        scoring: The weights of the members that are held back to score those lists.
        referee: The weights of another kind of model, which stands in for scoring members.
        crowds: What it needs to read a previous class's network as a whole, if it does.
        prior_scale: The unit of `prior` in training.
        simulated: Whether it was trained on simulated data.
        trained_on: The source and size of its training data; None in folders before format 3.
        warnings: Reasons not to trust it, found when it was trained and tested.
        effect: The peer effect of step 2, if it has been estimated or given.
    """

    label: str
    encoding: Encoding
    makeup: Makeup
    choosing: tuple[Weights, ...]
    scoring: tuple[Weights, ...] = ()
    referee: Weights | None = None
    crowds: Crowds | None = None
    prior_scale: Literal["quantile", "raw"] = "quantile"
    simulated: bool = False
    trained_on: TrainingSample | None = None
    warnings: tuple[str, ...] = ()
    effect: PeerEffect | None = None

    def __repr__(self) -> str:
        origin = "; trained on simulated data" if self.simulated else ""
        return f"FriendshipModel({self.label}; features: {', '.join(self.features)}{origin})"

    @property
    def features(self) -> tuple[str, ...]:
        """The columns that a frame of pupils must have."""
        return self.encoding.features

    @property
    def amounts(self) -> tuple[str, ...]:
        """The features that cannot have been dates, which become ages on both sides of zero."""
        return tuple(one.feature for one in self.encoding.inputs if not one.low <= 0 <= one.high)

    @property
    def categories(self) -> dict[str, tuple[str, ...]]:
        """The features that are text, each with the categories that training saw."""
        found: dict[str, tuple[str, ...]] = {}
        for one in self.encoding.inputs:
            if one.category is not None:
                found[one.feature] = (*found.get(one.feature, ()), one.category)
        return found

    @property
    def uses_ties(self) -> bool:
        """Whether previous ties and classes are among its inputs."""
        return "ties" in self.choosing[0]

    @property
    def held_back(self) -> tuple[Weights, ...]:
        """The weights that score lists."""
        return self.scoring if self.referee is None else (self.referee,)

    @property
    def judge(self) -> "FriendshipModel":
        """The model behind the within-class estimate: that which predicts what β multiplies."""
        if self.referee is None:
            return self
        label = "Referee: traits, likelihood"
        return replace(self, label=label, choosing=(self.referee,), referee=None)

    def utility(
        self, frame: pd.DataFrame | Peers, previous_ties: pd.DataFrame | None = None
    ) -> FloatArray:
        """(n, n) what pupil i gains from befriending j (the paper's Υ), by all the members.

        Args:
            frame: The pupils' features, and for a model that uses ties their `student_id` and
                `previous_class`. `cohort.peers(rows)` brings the cohort's ties with it.
            previous_ties: `student_id`, `other_id` and optionally `tie`. It may name pupils who
                are not in the frame.
        """
        return mean_utility(self.choosing + self.scoring, *self._inputs(frame, previous_ties))

    def choosing_utility(
        self, frame: pd.DataFrame | Peers, previous_ties: pd.DataFrame | None = None
    ) -> FloatArray:
        """(n, n) by the members that choose class lists."""
        return mean_utility(self.choosing, *self._inputs(frame, previous_ties))

    def scoring_utilities(
        self, frame: pd.DataFrame | Peers, previous_ties: pd.DataFrame | None = None
    ) -> FloatArray:
        """(m, n, n) by each scoring member, or by the referee; m is 0 without either."""
        inputs = self._inputs(frame, previous_ties)
        utilities = np.zeros((len(self.held_back), len(frame), len(frame)))
        for slot, member in zip(utilities, self.held_back, strict=True):
            mean_utility([member], *inputs, zeros=slot)
        return utilities

    def exposure(self, cohort: Cohort) -> FloatArray:
        """Each pupil's friend-weighted mean prior achievement in the actual classes (Ωz)."""
        return cohort.exposure(model_utility(self, cohort))

    def unusual(self, frame: pd.DataFrame) -> tuple[str, ...]:
        """How the make-up of one class lies outside the range of the training classes."""
        return self.makeup.unusual(self.encoding, self.encoding.values(frame))

    def encoding_notes(
        self, frame: pd.DataFrame | Peers, previous_ties: pd.DataFrame | None = None
    ) -> tuple[str, ...]:
        """Counts of missing values, unseen categories, numbers far out of range, and ties."""
        peers = Peers.of(frame, previous_ties)
        unused = () if peers.ties is None else (_TIES_UNUSED,)
        about_ties = coverage_notes(peers) if self.uses_ties else unused
        return self.encoding.notes(peers.students) + about_ties

    def coefficients(self) -> pd.DataFrame:
        """The trait and pair terms of the utility in their own units; a PeerNN has only the latter.

        Columns: `kind` (`gap`, `popularity`, `interaction` or `pair`), `own` and `friend` (the
        inputs; a pair term's name is under `friend`), `estimate`, `std_error` (over an ensemble's
        resampled schools, else NaN) and `strength` (the estimate for inputs of standard spread,
        by which terms can be ranked).
        """
        return coefficient_table(self.choosing + self.scoring, self.encoding)

    def with_effect(self, effect: PeerEffect | None) -> "FriendshipModel":
        return replace(self, effect=effect)

    def save(self, folder: str | Path) -> None:
        """Write the model into a folder that `load_model` opens."""
        write_folder(folder, vars(self))

    def _inputs(
        self, frame: pd.DataFrame | Peers, previous_ties: pd.DataFrame | None
    ) -> tuple[FloatArray, FloatArray | None]:
        peers = Peers.of(frame, previous_ties)
        pairs = pair_inputs(peers, self.crowds) if self.uses_ties else None
        return self.encoding.encode(peers.students), pairs


def load_model(path: str | Path) -> FriendshipModel:
    """Open the `model` folder of a run. It holds no code, so opening it runs none."""
    return FriendshipModel(**read_folder(path))


def model_utility(model: FriendshipModel, cohort: Cohort) -> Callable[[IntArray], FloatArray]:
    """From some rows of the cohort to their utilities, with the frame read only once."""
    if model.uses_ties:
        return lambda rows: model.utility(cohort.peers(rows))
    columns, members = model.encoding.columns(cohort.students), model.choosing + model.scoring
    return lambda rows: mean_utility(
        members, model.encoding.scaled(np.column_stack([column[rows] for column in columns]))
    )


def mean_utility(
    members: Sequence[Weights],
    inputs: FloatArray,
    pairs: FloatArray | None = None,
    zeros: FloatArray | None = None,
) -> FloatArray:
    """The members' average, which unlike an average of their Ω depends on the pair alone.

    It is written into `zeros`, if that is given.
    """
    utility = np.zeros((len(inputs), len(inputs))) if zeros is None else zeros
    step = max(1, _BLOCK // max(inputs.size, 1))
    for part in members if "ties" in members[0] else _parts(members):
        for rows in (slice(start, start + step) for start in range(0, len(inputs), step)):
            of_rows = None if pairs is None else pairs[rows]
            utility[rows] += pair_utility(part, inputs[rows], inputs, of_rows)
    return np.divide(utility, len(members), out=utility)


def _parts(members: Sequence[Weights]) -> list[Weights]:
    """Weights with the same total utility. Trait terms are linear, so one sum serves them all."""
    linear = [member for member in members if "gap" in member]
    summed = {name: sum(member[name] for member in linear) for name in TRAIT_TERMS}
    networks: list[Weights] = [
        {name: values for name, values in member.items() if name not in TRAIT_TERMS}
        for member in members
        if "encoder" in member
    ]
    return [*networks, summed] if linear else networks
