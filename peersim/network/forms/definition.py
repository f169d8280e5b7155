"""What a form of pair utility (the paper's Υ) has to provide."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from peersim.arrays import FloatArray

Array = Any
"""A NumPy array or a PyTorch tensor, with any leading axes."""

Weights = Mapping[str, Array]


@dataclass(frozen=True, kw_only=True)
class Form:
    """One way to compute utilities from pupils' traits. Previous ties are added to any form.

    Training passes tensors and prediction passes arrays, so `utility` and `latent_traits` may use
    only what PyTorch and NumPy have in common.

    Attributes:
        label: Its name in reports.
        initial_weights: From the number of inputs, the option `latent` and a random generator. A
            weight whose name ends in `_bias` is not shrunk. The names `ties` and `known` are taken.
        utility: (..., pupils, friends) from the weights and the encoded features of both.
        summed_utility: The sum of `utility` over an ensemble's weights, if there is a faster way
            than to compute each.
        latent_traits: What the paper's homophily penalty compares. Unset: the encoded features.
        sparse_priors: The weights that get a heavy-tailed prior, with its strength. The others
            get a normal prior.
        coefficients: Which of `gap`, `popularity` and `interaction` it has for reports to show.
        likelihood_epochs: The default number of epochs with the likelihood as the loss.
    """

    label: str
    initial_weights: Callable[[int, int, np.random.Generator], dict[str, FloatArray]]
    utility: Callable[[Weights, Array, Array], Array]
    summed_utility: Callable[[Sequence[Weights], Array, Array], Array] | None = None
    latent_traits: Callable[[Weights, Array], Array] | None = None
    sparse_priors: Mapping[str, float] = field(default_factory=dict)
    coefficients: tuple[str, ...] = ()
    likelihood_epochs: int = 35

    @property
    def weight_names(self) -> set[str]:
        return set(self.initial_weights(1, 1, np.random.default_rng(0)))
