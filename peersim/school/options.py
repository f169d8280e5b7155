"""What a school can choose. `peersim assign` and `peersim score` have an option for each field."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any, Literal

from peersim.errors import InputError

FRONTIER = (0.0, 0.1, 0.25, 0.5, 1.0, 2.0)
"""Equity weights from the average alone to nearly the spread alone."""

SWAPS = 5
"""How many swaps are suggested unless another number is asked for."""

_CHOICES = {"method": ("best", "ga"), "spread": ("school", "se", "sd")}
_LEAST = {
    "equity": 0,
    "effort": 0,
    "sex_tolerance": 0,
    "balance_tolerance": 0,
    "beta": -math.inf,
    "floor": -math.inf,
}
_OPTIONAL = ("sex_tolerance", "beta", "floor")


@dataclass(frozen=True, kw_only=True)
class ListOptions:
    """The aims of the lists, the search, and how to read the roster.

    Attributes:
        sex_tolerance: How far a class may be from its share of the minority sex, as a fraction of
            that share. None lifts the rule.
        balance: Columns to spread evenly over the classes.
        balance_tolerance: As `sex_tolerance`, for each category. For a mean, it is in SDs.
        equity: How much average gain to give up for a more even spread of exposure.
        spread: What `equity` acts on. "school" is the SD among all pupils. "se" and "sd" are the
            paper's sums over classes, which with many classes sort pupils by achievement.
        floor: The least exposure that any pupil may have.
        protect_lowest: Whether the lowest-prior quarter must do no worse than in random classes.
        protect: Other groups that must do no worse, each as COLUMN (yes/no) or COLUMN=VALUE.
        beta: A peer effect to assume, in place of the model's estimate.
        beta_by: A column for whose subgroups the model holds estimates of β.
        method: "best" is peersim's strongest search, and "ga" is the paper's.
        effort: Multiplies the length of the search.
        threads: How many cores to use; all by default. It never changes the lists.
        columns: The header for a role: `student_id`, `female`, `prior` or `class`.
        prior_scale: Needed unless every prior is from 0 to 1.
        female_code, male_code: Needed if sex is in digits that the header does not explain.
        decimal: Needed if nothing shows whether 1,234 holds decimals or thousands.
        sheet, rules_sheet: The sheets of the roster and of the rules, if several could be.
        encoding: Of text files that are not Unicode, Windows-1252 or GB18030.
    """

    sex_tolerance: float | None = 0.3
    balance: tuple[str, ...] = ()
    balance_tolerance: float = 0.1
    equity: float = 1.0
    spread: Literal["school", "se", "sd"] = "school"
    floor: float | None = None
    protect_lowest: bool = False
    protect: tuple[str, ...] = ()
    beta: float | None = None
    beta_by: str | None = None
    method: Literal["best", "ga"] = "best"
    effort: float = 1.0
    threads: int | None = None
    seed: int = 0
    columns: Mapping[str, str] = field(default_factory=dict)
    prior_scale: Literal["quantile", "score", "rank", "raw"] | None = None
    female_code: str | None = None
    male_code: str | None = None
    decimal: Literal["point", "comma"] | None = None
    sheet: str | None = None
    rules_sheet: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        # Plain values only, since a workbook stores them.
        if isinstance(self.seed, Integral):
            object.__setattr__(self, "seed", int(self.seed))
        for name in ("balance", "protect"):
            names = getattr(self, name)
            object.__setattr__(self, name, (names,) if isinstance(names, str) else tuple(names))
        for name in ("female_code", "male_code"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, str(getattr(self, name)))
        for name, known in _CHOICES.items():
            if (value := getattr(self, name)) not in known:
                raise InputError(f"{name} is one of {', '.join(known)}, not {value!r}.")
        for name, least in _LEAST.items():
            if getattr(self, name) is not None or name not in _OPTIONAL:
                object.__setattr__(self, name, _number(name, getattr(self, name), least))
        if self.beta is not None and self.beta_by is not None:
            raise InputError(
                "Give either one β for all pupils or a column to take it by, not both."
            )

    @property
    def peer_aims(self) -> tuple[str, ...]:
        """The options in use that mean nothing without a friendship model."""
        numbers = [name for name in ("floor", "beta") if getattr(self, name) is not None]
        others = [name for name in ("protect_lowest", "protect", "beta_by") if getattr(self, name)]
        return (*numbers, *others)

    @property
    def reading(self) -> dict[str, Any]:
        """The keywords that say what a table's cells mean."""
        names = ("columns", "prior_scale", "female_code", "male_code", "decimal")
        return {name: getattr(self, name) for name in names}


def _number(name: str, value: object, least: float) -> float:
    if not (isinstance(value, Real) and math.isfinite(value) and float(value) >= least):
        bound = " of 0 or more" if least == 0 else ""
        raise InputError(f"{name} must be a finite number{bound}, not {value!r}.")
    return float(value)
