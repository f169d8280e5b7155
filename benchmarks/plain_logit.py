"""A conditional logit of nominations, unshrunk and independent of peersim's models."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax

from peersim.data.ties import among, in_common

PAIR_TERMS = ("Named", "Named back", "Conflict", "Log(1 + friends both named)", "Former classmate")


def design(cohort, *, ties):
    """For each class, (n, n, terms) inputs and (n, n) nominations. Pair terms come first."""
    values = cohort.students[list(cohort.features)]
    traits = ((values - values.mean()) / values.std()).fillna(0).to_numpy()
    pupil, friend = cohort.nominations.T
    classes = []
    for rows in cohort.classes:
        own = traits[rows].T
        terms = [*pair_terms(cohort.peers(rows))] if ties else []
        terms += [*abs(own[:, :, None] - own[:, None]), *own[:, None]]
        inside = np.isin(pupil, rows) & np.isin(friend, rows)
        named = np.zeros((len(rows), len(rows)))
        named[np.searchsorted(rows, pupil[inside]), np.searchsorted(rows, friend[inside])] = 1
        classes.append((np.stack(np.broadcast_arrays(*terms, named)[:-1], axis=-1), named))
    return classes


def pair_terms(peers):
    ties, at, group = peers.ties, peers.positions, peers.previous_classes
    named = among(ties.friends, at).toarray()
    yield from (named, named.T, among(ties.conflicts, at).toarray())
    yield np.log1p(in_common(ties.friends, at))
    yield (group[:, None] == group) & (group >= 0)


def loss(weights, inputs, named):
    """One class's sum of −log Ω over its nominations, and the gradient."""
    logs = log_softmax(inputs @ weights - 1e9 * np.eye(len(named)), axis=1)
    surplus = np.exp(logs) * named.sum(axis=1, keepdims=True) - named
    return -(logs * named).sum(), np.tensordot(surplus, inputs)


def fit(classes):
    def total(weights):
        return tuple(map(sum, zip(*(loss(weights, *one) for one in classes), strict=True)))

    return minimize(total, np.zeros(classes[0][0].shape[-1]), jac=True, method="L-BFGS-B").x
