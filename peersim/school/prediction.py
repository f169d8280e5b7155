"""A friendship model, applied to the pupils of one year group."""

from dataclasses import dataclass
from hashlib import sha256
from typing import NamedTuple

import numpy as np

from peersim.arrays import BoolArray
from peersim.assign.gains.gain import Betas, subgroups
from peersim.assign.gains.measures import Networks
from peersim.data.peer_effect import PeerEffect
from peersim.data.ties import Peers
from peersim.errors import InputError
from peersim.files.problems import listed, quoted
from peersim.network import FriendshipModel
from peersim.school.options import ListOptions


class ModelOrigin(NamedTuple):
    """How to know a model again, and the folder that it came from, if any."""

    digest: str
    folder: str | None


@dataclass(frozen=True, eq=False, kw_only=True)
class Prediction:
    """A model applied to one year group."""

    model: FriendshipModel
    effect: PeerEffect
    networks: Networks
    betas: Betas
    protected: dict[str, BoolArray]
    encoding_notes: tuple[str, ...]


def predict(
    model: FriendshipModel, peers: Peers, options: ListOptions, protected: dict[str, BoolArray]
) -> Prediction:
    if np.isfinite(peers.students["prior"].to_numpy(np.float64)).sum() < 2:
        raise InputError(
            "Fewer than two pupils have a known prior, so no peer effect can be predicted. "
            "Fill in the prior, or leave out the model."
        )
    effect = _effect(model, options.beta)
    betas = Betas.of(peers.students, effect, options.beta_by)
    if options.beta_by is not None and not betas.rows.any():
        labels = [group.label for group in subgroups(effect, options.beta_by)]
        raise InputError(
            f"No pupil is in a group of {quoted(options.beta_by)} for which β was estimated. "
            f"The groups are {listed(labels)}."
        )
    return Prediction(
        model=model,
        effect=effect,
        betas=betas,
        networks=Networks.predicted(model, peers),
        protected=protected,
        encoding_notes=model.encoding_notes(peers),
    )


def digest_of(model: FriendshipModel) -> str:
    """A hash of the model's weights and β only, so that it stays the same in later releases."""
    digest = sha256(repr(model.effect and float(model.effect.beta)).encode())
    for member in (*model.choosing, *model.held_back):
        for name in sorted(member):
            digest.update(np.ascontiguousarray(member[name], dtype="<f8").tobytes())
    return digest.hexdigest()[:16]


def reason_against(model: FriendshipModel) -> str | None:
    """Why the model's study gives no ground for seeking a gain, as a clause after "because"."""
    if model.effect is None:
        return "the model holds friendships but no peer effect"
    return model.effect.reason_against


def _effect(model: FriendshipModel, beta: float | None) -> PeerEffect:
    """The model's peer effect, or the one that the user assumes for the same outcome."""
    if beta is None:
        assert model.effect is not None
        return model.effect
    stored = model.effect or PeerEffect(beta=0.0)
    return PeerEffect(
        beta=float(beta),
        assumed=True,
        outcome_sd=stored.outcome_sd,
        outcome=stored.outcome,
        lower_is_better=stored.lower_is_better,
        linearity_p=stored.linearity_p,
    )
