"""Direct protection for pupils whom a higher average could leave behind."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from peersim.arrays import BoolArray, FloatArray, IntArray
from peersim.assign.inputs import as_number, check_kind, check_mapping, per_pupil
from peersim.assign.quarters import prior_quarters
from peersim.assign.rules.constraints import Constraints
from peersim.assign.rules.feasibility.exact import solve_or_refuse
from peersim.assign.sampling import draw, random_exposure
from peersim.assign.scoring import Goal
from peersim.errors import InputError
from peersim.seeds import derive_seed

# A protected group's mean of β·exposure under random assignment is estimated from random class
# lists. Their number is _PUPIL_DRAWS / pupils, kept from _FEWEST_DRAWS to _MOST_DRAWS: a larger
# school needs fewer, because the group's mean varies less from one draw to the next.
_MOST_DRAWS, _FEWEST_DRAWS, _PUPIL_DRAWS = 400, 60, 60_000
# A group's target is this many standard errors above that estimate, but no more than the best draw.
_STANDARD_ERRORS = 3.0
_ROUNDING = 1e-9


@dataclass(frozen=True, kw_only=True, eq=False)
class Safeguards:
    """Demands on exposure. They rank below the hard rules, and above wishes and fitness.

    Attributes:
        floor: The least exposure that any pupil may have, in the unit of the prior.
        lowest_quarter: Whether the quarter of pupils with the lowest prior, ties included, must do
            no worse on average than under random assignment.
        groups: Further groups with that protection: a name, and a boolean for each pupil.
    """

    floor: float | None = None
    lowest_quarter: bool = False
    groups: Mapping[str, ArrayLike] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.floor is not None:
            as_number("floor", self.floor)
        check_mapping("groups", self.groups, "a name to a boolean for each pupil")


@dataclass(frozen=True, eq=False)
class Protected:
    """A group's mean of β·exposure under random assignment, and the `target` set just above."""

    name: str
    members: BoolArray
    baseline: float
    target: float


@dataclass(frozen=True, eq=False)
class Limits:
    """Safeguards in figures, for one school."""

    floor: float | None = None
    groups: tuple[Protected, ...] = ()

    def missed(self, exposure: FloatArray, beta: FloatArray) -> tuple[str, ...]:
        misses = []
        if self.floor is not None and (under := exposure < self.floor - _ROUNDING).any():
            misses.append(
                f"Safeguard not met: exposure is below the floor of {self.floor:g} for "
                f"{under.sum()} of {len(exposure)} pupils; the lowest is {np.nanmin(exposure):.4g}."
            )
        for group in self.groups:
            loss = group.baseline - _group_mean(beta * exposure, group.members)
            if loss > _ROUNDING:
                misses.append(
                    f"Safeguard not met: {group.name} does worse than under random assignment, "
                    f"by {loss:.2g} outcome points on average."
                )
        return tuple(misses)


def set_limits(
    safeguards: Safeguards | None,
    goal: Goal,
    constraints: Constraints,
    seed: int,
    random: IntArray | None = None,
) -> Limits:
    """The safeguards in figures. Pass the `baseline_lists` as `random` if they are at hand."""
    check_kind("safeguards", safeguards, Safeguards)
    if safeguards is None:
        return Limits()
    groups = {
        f'the group "{name}"': _as_members(name, mask, len(goal.prior))
        for name, mask in safeguards.groups.items()
    }
    if safeguards.lowest_quarter:
        groups["the lowest-prior quarter"] = prior_quarters(goal.prior) == 0
    if not groups:
        return Limits(safeguards.floor)
    labels = baseline_lists(constraints, seed) if random is None else random
    effects = goal.beta * random_exposure(goal.utility, goal.prior, labels)
    return Limits(safeguards.floor, tuple(_protect(*group, effects) for group in groups.items()))


def baseline_lists(
    constraints: Constraints, seed: int, solve: Callable[[Constraints], IntArray] = solve_or_refuse
) -> IntArray:
    count = min(max(_PUPIL_DRAWS // constraints.pupils, _FEWEST_DRAWS), _MOST_DRAWS)
    return draw(constraints, count, derive_seed(seed, "baseline"), solve)


def _protect(name: str, members: BoolArray, effects: FloatArray) -> Protected:
    """The baseline is itself an estimate, so the search aims above its sampling error."""
    means = np.array([_group_mean(effect, members) for effect in effects])
    means = means[~np.isnan(means)]
    if len(means) == 0:
        raise InputError(f"Nobody in {name} has a classmate with a known prior to protect.")
    margin = _STANDARD_ERRORS * means.std() / np.sqrt(len(means))
    return Protected(name, members, means.mean(), min(means.mean() + margin, means.max()))


def _group_mean(effect: FloatArray, members: BoolArray) -> float:
    known = effect[members & ~np.isnan(effect)]
    return known.mean() if len(known) else np.nan


def _as_members(name: str, mask: ArrayLike, pupils: int) -> BoolArray:
    values = np.nan_to_num(per_pupil(f'The group "{name}"', mask, pupils))
    if not np.isin(values, (0, 1)).all():
        raise InputError(f'The group "{name}" needs True or False for each pupil.')
    if not values.any():
        raise InputError(f'The group "{name}" has no pupils. Leave it out.')
    return values == 1
