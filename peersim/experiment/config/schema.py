"""The whole configuration of an experiment. Hydra's defaults are generated from it."""

import math
from dataclasses import dataclass, field
from typing import Literal

from pydantic import ConfigDict, with_config

from peersim.assign.protocol.options import PolicyOptions
from peersim.effects import EffectsOptions
from peersim.errors import InputError
from peersim.experiment.cluster.session import ClusterOptions
from peersim.experiment.config.coverage import CoverageOptions
from peersim.experiment.config.place import PlaceOptions
from peersim.experiment.config.power import PowerOptions
from peersim.experiment.config.tuning import TuneOptions
from peersim.experiment.tracking.store import TrackingOptions
from peersim.files.paths import home_spelled_out
from peersim.importing.study.sources import DataOptions
from peersim.network import NetworkOptions

_STEPS = ("network", "effects", "assign")


@with_config(ConfigDict(extra="forbid", coerce_numbers_to_str=True))
@dataclass(frozen=True, kw_only=True)
class Config:
    """One experiment.

    Attributes:
        name: What the run is called in MLflow and in the report.
        goal: The last step to run, `coverage` for the Monte Carlo study, `power`, or `place`.
        output_dir: Where results go. Giving it again resumes the run.
        seed: The seed of everything.
        model: A model folder or MLflow URI to use instead of training one.
        beta: A peer effect to use in step 3 instead of the estimate; reported as assumed. For
            `power`, the effect to be found.
    """

    name: str = "afga"
    goal: Literal["network", "effects", "assign", "coverage", "power", "place"] = "assign"
    output_dir: str = "outputs/${now:%Y-%m-%d_%H-%M-%S_%f}"
    seed: int = 0
    model: str | None = None
    beta: float | None = None
    data: DataOptions = field(default_factory=DataOptions)
    network: NetworkOptions = field(default_factory=NetworkOptions)
    tune: TuneOptions = field(default_factory=TuneOptions)
    effects: EffectsOptions = field(default_factory=EffectsOptions)
    assign: PolicyOptions = field(default_factory=PolicyOptions)
    coverage: CoverageOptions = field(default_factory=CoverageOptions)
    power: PowerOptions = field(default_factory=PowerOptions)
    place: PlaceOptions = field(default_factory=PlaceOptions)
    cluster: ClusterOptions = field(default_factory=ClusterOptions)
    tracking: TrackingOptions = field(default_factory=TrackingOptions)

    def __post_init__(self) -> None:
        object.__setattr__(self, "output_dir", home_spelled_out(self.output_dir))
        object.__setattr__(self, "model", self.model and home_spelled_out(self.model))
        if self.beta is not None and not math.isfinite(self.beta):
            raise InputError(f"beta must be a finite number, not {self.beta}.")
        if self.network.assumed and (self.model or self.tune.trials or self.goal == "coverage"):
            raise InputError(
                "network=assumed trains and loads nothing, so it does not go with model=, with "
                "tuning or with the coverage study. Leave one of them out."
            )
        if self.goal != "place" and (given := self.place.changed):
            raise InputError(
                f"place.{given[0]} belongs to +experiment=place, which makes lists for an intake "
                "and keeps each school's rules. The other experiments study classes that exist."
            )
        if self.goal == "power" and self.beta == 0:
            raise InputError("No study detects beta=0. Give the size of the effect to be found.")
        if self.goal == "coverage" and self.data.source != "synthetic":
            raise InputError("The coverage study needs a known truth, so it takes data=synthetic.")
        if self.goal == "coverage" and (self.model is not None or self.beta is not None):
            raise InputError(
                "The coverage study takes neither model nor beta. Its true β is data.district.beta."
            )

    @property
    def stages(self) -> tuple[str, ...]:
        studies = {"coverage": ("coverage",), "power": ("network", "power"), "place": ("place",)}
        return studies.get(self.goal) or _STEPS[: _STEPS.index(self.goal) + 1]
