"""What can be chosen about the Monte Carlo study."""

from dataclasses import dataclass

from peersim.errors import InputError


@dataclass(frozen=True, kw_only=True)
class CoverageOptions:
    """The size of the study. The district, and so the true β, come from `data.district`.

    Attributes:
        draws: Simulated districts.
        fitted_network: Also estimate with a network learned once, on a district of its own.
    """

    draws: int = 1000
    fitted_network: bool = True

    def __post_init__(self) -> None:
        if not self.draws >= 2:
            raise InputError(f"coverage.draws must be at least 2, not {self.draws}.")
