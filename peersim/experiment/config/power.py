"""What can be chosen about the study of power."""

import math
from dataclasses import dataclass

from peersim.errors import InputError


@dataclass(frozen=True, kw_only=True)
class PowerOptions:
    """The pupils come from `data`, and the effect to be found from `beta`.

    Attributes:
        target: The chance with which the 5% test is to find the effect.
        lotteries: How often the classes are drawn.
        outcomes: How often the outcome is drawn in each lottery.
        pupil_sd, class_sd: The SDs of a pupil's own noise and of what a class shares, such as its
            teacher, in outcome points. Unset, they come from the data's outcome.
    """

    target: float = 0.8
    lotteries: int = 20
    outcomes: int = 25
    pupil_sd: float | None = None
    class_sd: float | None = None

    def __post_init__(self) -> None:
        if not 0.5 <= self.target < 1:
            raise InputError(f"target must be at least 0.5 and below 1, not {self.target}.")
        for name in ("lotteries", "outcomes"):
            if getattr(self, name) < 1:
                raise InputError(f"{name} must be at least 1, not {getattr(self, name)}.")
        if self.pupil_sd is not None and not 0 < self.pupil_sd < math.inf:
            raise InputError(f"pupil_sd must be a number above 0, not {self.pupil_sd}.")
        if self.class_sd is not None and not 0 <= self.class_sd < math.inf:
            raise InputError(f"class_sd must be a number of at least 0, not {self.class_sd}.")
