"""Gradient descent on padded batches of classes. The only module that imports PyTorch."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch
from torch.optim.adam import adam

from peersim.arrays import FloatArray
from peersim.errors import InputError, PeersimError
from peersim.network import likelihood
from peersim.network.classrooms import Classroom, padded_batches
from peersim.network.forms import FORMS
from peersim.network.options import Device, NetworkOptions
from peersim.network.training import paper_loss
from peersim.network.utilities import initial_tie_weights, pair_utility

_BATCH_PAIRS = 30_000
_FEWEST_BATCHES = 8

_SPARSE_SCALE = 0.05
"""Of the heavy-tailed prior, which holds most weights near zero and hardly shrinks large ones."""

_WEIGHT_DECAY = 2.0

_ADAM: dict[str, Any] = {
    "beta1": 0.9,
    "beta2": 0.99,
    "eps": 1e-10,
    "weight_decay": 0.0,
    "amsgrad": False,
    "maximize": False,
}

_RAMP = (0.15, 0.4)
"""The part of training over which κ and λ grow from zero. At full weight from the start they
make σ constant, which has no penalty, before the answers can say anything."""


class Trainer:
    """One fit, an epoch at a time. The same classes, options and seed give the same weights."""

    def __init__(self, classes: Sequence[Classroom], options: NetworkOptions, seed: int) -> None:
        self.options, self._form = options, FORMS[options.form]
        self.history: list[dict[str, float]] = []
        self._rng = np.random.default_rng(seed)
        device = _device(options.device)
        start = self._form.initial_weights(classes[0].inputs.shape[1], options.latent, self._rng)
        if options.ties and classes[0].pairs.size:
            start |= initial_tie_weights(classes[0].pairs.shape[-1] - 1)
        self._weights = {
            name: torch.tensor(values, dtype=torch.float32, device=device, requires_grad=True)
            for name, values in start.items()
        }
        pairs = min(_BATCH_PAIRS, sum(one.choices.size for one in classes) / _FEWEST_BATCHES)
        self._batches = [
            Classroom(*(torch.tensor(array, device=device) for array in batch))
            for batch in padded_batches(classes, pairs)
        ]
        self.epochs = options.epochs or _default_epochs(options, len(self._batches))
        self._pupils = sum(len(one.inputs) for one in classes)
        self._answers = sum(float(one.answered.sum()) for one in classes)
        self._nominations = sum(float(one.named.sum()) for one in classes)
        self._adam_state: dict[str, Any] = {
            "exp_avgs": [torch.zeros_like(weight) for weight in self._weights.values()],
            "exp_avg_sqs": [torch.zeros_like(weight) for weight in self._weights.values()],
            "max_exp_avg_sqs": [],
            "state_steps": [torch.tensor(0.0) for _ in self._weights],
        }

    @property
    def finished(self) -> bool:
        return len(self.history) >= self.epochs

    @property
    def weights(self) -> dict[str, FloatArray]:
        return {name: each.detach().cpu().double().numpy() for name, each in self._weights.items()}

    def run_epoch(self) -> dict[str, float]:
        """Pass over every class once. Returns the epoch's number, its loss and each term."""
        totals: Counter[str] = Counter()
        with _one_thread():
            for step, index in enumerate(self._rng.permutation(len(self._batches))):
                progress = (len(self.history) + (step + 0.5) / len(self._batches)) / self.epochs
                totals.update(self._step(self._batches[index], progress))
        if not math.isfinite(totals["loss"]):
            raise PeersimError("Training diverged. Lower network.learning_rate or the weights.")
        self.history.append({"epoch": len(self.history) + 1, **totals})
        return self.history[-1]

    def _step(self, batch: Classroom, progress: float) -> dict[str, float]:
        terms, factors = self._terms(batch), self._factors(progress)
        loss = torch.stack([factors.get(name, 1.0) * term for name, term in terms.items()]).sum()
        weights = list(self._weights.values())
        gradients = list(torch.autograd.grad(loss, weights, materialize_grads=True))
        rate = self.options.learning_rate * _rate_schedule(progress)
        # The class `torch.optim.Adam` calls this function too, but it first imports PyTorch's
        # compiler, which takes seconds in every process that trains.
        with torch.no_grad():
            adam(weights, gradients, **self._adam_state, **_ADAM, lr=rate)
        return {name: term.item() for name, term in {"loss": loss, **terms}.items()}

    def _factors(self, progress: float) -> dict[str, float]:
        ramp = float(np.interp(progress, _RAMP, (0, 1)))
        return {
            "variance": self.options.variance_weight,
            "homophily": ramp * self.options.homophily_weight,
            "transitivity": ramp * self.options.transitivity_weight,
        }

    def _terms(self, batch: Classroom) -> dict[str, torch.Tensor]:
        """The batch's share of each term, so that an epoch's shares add up to the term."""
        utility = pair_utility(
            self.options.form, self._weights, batch.inputs, batch.inputs, batch.pairs
        )
        friendship = torch.softmax(utility + 1e9 * (batch.choices - 1), dim=-1) * batch.choices
        observations, terms = self._answers + self._nominations, {}
        if self._nominations:
            terms["nominations"] = likelihood.nomination_loss(torch, friendship, batch).sum()
        if self.options.loss == "likelihood":
            if self._answers:
                draws = self.options.draws
                terms["answers"] = likelihood.answer_loss(torch, friendship, batch, draws).sum()
            terms["shrinkage"] = self._shrinkage() / len(self._batches)
        elif self._answers:
            terms["bias2"], terms["variance"] = paper_loss.bias_and_variance(friendship, batch)
        terms = {name: total / observations for name, total in terms.items()}
        return terms | (self._penalties(friendship, batch) if self.options.loss == "paper" else {})

    def _penalties(self, friendship: torch.Tensor, batch: Classroom) -> dict[str, torch.Tensor]:
        latent = self._form.latent_traits
        traits = latent(self._weights, batch.inputs) if latent else batch.inputs
        return {
            "homophily": paper_loss.homophily(friendship, traits, batch) / self._pupils,
            "transitivity": paper_loss.transitivity(friendship, batch) / self._pupils,
        }

    def _shrinkage(self) -> torch.Tensor:
        """Minus the log of the prior, which fades against the data as they grow."""
        sparse = self._form.sparse_priors
        costs = [
            sparse[name] * torch.log1p(weight.abs() / _SPARSE_SCALE).sum()
            if name in sparse
            else _WEIGHT_DECAY * weight.square().sum()
            for name, weight in self._weights.items()
            if not name.endswith("_bias")
        ]
        return self.options.shrinkage * torch.stack(costs).sum()


def _rate_schedule(progress: float) -> float:
    """The share of the learning rate: it rises over the first 5%, and falls in the second half."""
    return min(20 * progress, 1, 2 - 2 * progress)


def _default_epochs(options: NetworkOptions, batches: int) -> int:
    """A few classes make few steps an epoch, so they get more epochs."""
    epochs = 100 if options.loss == "paper" else FORMS[options.form].likelihood_epochs
    return round(epochs * max(1, _FEWEST_BATCHES / batches))


def _device(choice: Device) -> str:
    if choice == "cpu" or torch.cuda.is_available():
        return "cpu" if choice == "cpu" else "cuda"
    if choice == "cuda":
        raise InputError("network.device is cuda, but PyTorch finds no GPU. Set it to auto.")
    return "cpu"


@contextmanager
def _one_thread() -> Iterator[None]:
    """Threads change the order of sums, and batches this small gain nothing from them."""
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)
