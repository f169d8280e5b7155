"""A goal and its safeguards in the kernel's terms."""

import math

import numpy as np

from peersim.assign.gains.safeguards import Limits
from peersim.assign.kernel.scoring.fitness import Objective, Penalty
from peersim.assign.scoring import Goal


def to_objective(goal: Goal, limits: Limits) -> Objective:
    """Rescale priors and β to about one, so that the kernel's tolerances suit any unit.

    The kernel's fitness is then a rising linear function of the true one.
    """
    known = goal.prior[~np.isnan(goal.prior)]
    lowest, highest = float(known.min()), float(known.max())
    prior_unit = (highest - lowest) or 1.0
    beta_unit = float(np.abs(goal.beta).max()) or 1.0
    beta = goal.beta / beta_unit
    # If all pupils have the same β, shifting the priors shifts every effect equally, so they are
    # counted from the lowest. With different β a shift would change which lists are best.
    origin, mean_beta = lowest if np.ptp(beta) == 0 else 0.0, float(beta.mean())
    middle = mean_beta * (lowest + highest) / 2 / prior_unit
    targets = [group.target / (beta_unit * prior_unit) - middle for group in limits.groups]
    members = np.array([group.members for group in limits.groups], dtype=np.float64)
    return Objective(
        utility=goal.utility,
        prior=(goal.prior - origin) / prior_unit,
        beta=beta,
        centre=middle - mean_beta * origin / prior_unit,
        penalty=Penalty(goal.equity * (goal.spread != "school"), goal.equity, goal.spread == "se"),
        floor=-math.inf if limits.floor is None else (limits.floor - origin) / prior_unit,
        groups=members.reshape(len(targets), len(beta)),
        targets=np.array(targets, dtype=np.float64),
        guarded=limits.floor is not None or bool(targets),
    )
