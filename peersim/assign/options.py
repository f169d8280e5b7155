"""How long the searches run."""

from dataclasses import dataclass

from peersim.assign.inputs import as_count, as_number
from peersim.errors import InputError

# The largest value allowed for each option. It is far more than a search could ever finish, but
# small enough that the kernel's integer counts do not overflow.
_MOST = {"rounds": 10**12, "candidates": 10**12, "effort": 10**6, "restarts": 10**6}


@dataclass(frozen=True, kw_only=True)
class SearchOptions:
    """The counts at which a search stops. No search looks at the clock.

    Attributes:
        rounds: The rounds of `method="ga"` (the paper's L).
        candidates: The swaps that it samples in a round (the paper's M).
        mutation: The chance that a round makes one random swap instead.
        effort: Multiplies the length of each run of `method="best"`, which grows with the school.
        restarts: The independent runs of `best`, each from a random start. By default that depends
            on the school, and the search stops early once sixteen have ended equally well and
            none better.
        threads: How many restarts run at once; by default one a core. It never changes a result.
    """

    rounds: int = 150
    candidates: int = 100
    mutation: float = 0.05
    effort: float = 1.0
    restarts: int | None = None
    threads: int | None = None

    def __post_init__(self) -> None:
        as_count("rounds", self.rounds, least=0)
        as_count("candidates", self.candidates, least=1)
        if not 0 <= as_number("mutation", self.mutation) <= 1:
            raise InputError(f"mutation must be from 0 to 1, not {self.mutation}.")
        if as_number("effort", self.effort) <= 0:
            raise InputError(f"effort must be above 0, not {self.effort}.")
        for name in ("restarts", "threads"):
            if getattr(self, name) is not None:
                as_count(name, getattr(self, name), least=1)
        for name, most in _MOST.items():
            if (getattr(self, name) or 0) > most:
                raise InputError(f"{name} must be at most {most:,}, not {getattr(self, name)}.")
