"""A trained friendship model. Using one needs NumPy, never PyTorch."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from peersim.arrays import FloatArray, IntArray
from peersim.data.cohort import Cohort
from peersim.data.peer_effect import PeerEffect
from peersim.data.ties import Peers
from peersim.errors import InputError
from peersim.network.circles.crowds import Crowds
from peersim.network.coefficients import coefficient_table
from peersim.network.encoding import Encoding
from peersim.network.forms import FORMS
from peersim.network.forms.definition import Weights
from peersim.network.makeup import Makeup
from peersim.network.pairs import coverage_notes, pair_inputs
from peersim.network.sample import TrainingSample
from peersim.network.storage import WAY_OUT, read_folder, write_folder
from peersim.network.utilities import has_form, mean_utility

REFEREE_FORM = "traits"

_TIES_UNUSED = "The friendship model does not use previous ties, so they do not change its gains."


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FriendshipModel:
    """Gives the utility of any pair of pupils from what is known before placement.

    Attributes:
        label: The form and the loss, in words.
        form: The name of the form of its utilities, as in `NetworkOptions`.
        choosing: The weights of the members that choose class lists; one without an ensemble.
        scoring: The weights of the members that are held back to score those lists.
        referee: The weights of a model of the form `traits`, which stands in for scoring members.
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
    form: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "form", _checked_form(self.form, self.choosing[0]))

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
        """The model that gives the within-class estimate of β: the referee, or else this one."""
        if self.referee is None:
            return self
        label = "Referee: traits, likelihood"
        return replace(self, label=label, form=REFEREE_FORM, choosing=(self.referee,), referee=None)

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
        members = self.choosing + self.scoring
        return mean_utility(self.form, members, *self._inputs(frame, previous_ties))

    def choosing_utility(
        self, frame: pd.DataFrame | Peers, previous_ties: pd.DataFrame | None = None
    ) -> FloatArray:
        """(n, n) by the members that choose class lists."""
        return mean_utility(self.form, self.choosing, *self._inputs(frame, previous_ties))

    def scoring_utilities(
        self, frame: pd.DataFrame | Peers, previous_ties: pd.DataFrame | None = None
    ) -> FloatArray:
        """(m, n, n) by each scoring member, or by the referee; m is 0 without either."""
        return held_back_utilities(self, *self._inputs(frame, previous_ties))

    def exposure(self, cohort: Cohort) -> FloatArray:
        """Each pupil's friend-weighted mean prior achievement in the actual classes (Ωz)."""
        return cohort.exposure(ModelUtility(self, cohort))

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
        return coefficient_table(self.form, self.choosing + self.scoring, self.encoding)

    def with_effect(self, effect: PeerEffect | None) -> "FriendshipModel":
        return replace(self, effect=effect)

    def save(self, folder: str | Path) -> None:
        """Write the model into a folder that `load_model` opens."""
        write_folder(folder, vars(self))

    def _inputs(
        self, frame: pd.DataFrame | Peers, previous_ties: pd.DataFrame | None
    ) -> tuple[FloatArray, FloatArray | None]:
        peers = Peers.of(frame, previous_ties)
        return self.encoding.encode(peers.students), tie_inputs(self, peers)


def load_model(path: str | Path) -> FriendshipModel:
    """Open the `model` folder of a run. It holds no code, so opening it runs none."""
    model = FriendshipModel(**read_folder(path))
    try:
        mean_utility(model.form, model.choosing, np.zeros((1, len(model.encoding.inputs))))
    except ValueError as error:
        raise InputError(f"The two files in {path} do not belong together. {WAY_OUT}") from error
    return model


def tie_inputs(model: FriendshipModel, peers: Peers) -> FloatArray | None:
    """All that the model needs to know of the pupils beyond their own rows."""
    return pair_inputs(peers, model.crowds) if model.uses_ties else None


def held_back_utilities(
    model: FriendshipModel, inputs: FloatArray, pairs: FloatArray | None
) -> FloatArray:
    utilities = np.zeros((len(model.held_back), len(inputs), len(inputs)))
    for at, member in enumerate(model.held_back):
        utilities[at] = mean_utility(model.judge.form, [member], inputs, pairs)
    return utilities


class ModelUtility:
    """From some rows of a cohort to their utilities, with the frame read only once."""

    def __init__(self, model: FriendshipModel, cohort: Cohort) -> None:
        self._model, self._cohort = model, cohort
        self._inputs = model.encoding.encode(cohort.students)

    def __call__(self, rows: IntArray) -> FloatArray:
        return self.among(rows)()

    def among(self, rows: IntArray) -> Callable[[], FloatArray]:
        """The same for later. It holds these pupils alone, so it is cheap to send elsewhere."""
        model, inputs = self._model, self._inputs[rows]
        pairs = tie_inputs(model, self._cohort.peers(rows))
        return partial(mean_utility, model.form, model.choosing + model.scoring, inputs, pairs)


def _checked_form(form: str, weights: Weights) -> str:
    """Up to release 0.3.0 a model did not name its form, which was always one of these three."""
    if form and form not in FORMS:
        raise InputError(f'The model has the form "{form}", which is unknown. Upgrade peersim.')
    candidates = [form] if form else ["peernn", "traits", "hybrid"]
    for candidate in candidates:
        if has_form(weights, candidate):
            return candidate
    raise InputError(
        f"The model's weights ({', '.join(weights)}) are not those of the form "
        f"{' or '.join(candidates)}."
    )
