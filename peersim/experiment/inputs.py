"""Reading an experiment's input, and refusing what would fail, before any long work starts."""

import hashlib
from dataclasses import dataclass
from typing import Any, NamedTuple

from peersim.assign.protocol.school import check_assignable
from peersim.data.cohort import Cohort
from peersim.effects import check_estimable
from peersim.effects.channels.lottery import is_large
from peersim.effects.columns import check_columns
from peersim.effects.simulation.power import check_plannable
from peersim.errors import InputError
from peersim.experiment.config.schema import Config
from peersim.experiment.config.settings import as_plain, flatten
from peersim.experiment.logged_model import model_folder
from peersim.importing.study.sources import load_cohort
from peersim.network import FriendshipModel, load_model, split_classes
from peersim.network.training.assumed import assumed_model
from peersim.report.cohort import describe

_GROUPS = {
    "network": ("seed", "network", "tune"),
    "effects": ("seed", "effects", "beta"),
    "assign": ("seed", "assign"),
    "coverage": ("seed", "coverage", "network", "effects"),
    "power": ("seed", "power", "effects", "beta"),
}

NO_FRIENDSHIPS = (
    "The data has no friendships: no data.nominations, and no pair of columns self_NAME and "
    "friends_NAME."
)


class About(NamedTuple):
    """What the report and MLflow say of a run's data."""

    description: str
    source: str
    fingerprint: str
    simulated: bool


@dataclass(eq=False)
class Inputs:
    """What an experiment starts from. `model` is the one that `model=` named, or an assumed one."""

    config: Config
    cohort: Cohort
    fingerprint: str
    model: FriendshipModel | None = None
    model_fingerprint: str | None = None

    def __post_init__(self) -> None:
        self.has_network = self.model is not None or self.cohort.has_friendships

    @property
    def about(self) -> About:
        cohort = self.cohort
        return About(describe(cohort), cohort.source, self.fingerprint, cohort.simulated)

    @property
    def is_large(self) -> bool:
        """Whether step 2 redraws the lotteries on actors."""
        return self.has_network and is_large(self.cohort, self.config.effects)

    def plan(self) -> dict[str, dict[str, Any]]:
        """The settings that decide each stage's results."""
        values = as_plain(self.config)
        values["assign"]["search"].pop("threads")
        given = {"the data's fingerprint": self.fingerprint, "model": self.model_fingerprint}
        return {
            stage: given | flatten({group: values[group] for group in _GROUPS[stage]})
            for stage in self.config.stages
        }


def read_inputs(config: Config) -> Inputs:
    config.tracking.check()
    if config.effects.peer_trait != "prior" and config.goal not in ("network", "effects"):
        raise InputError(
            f'effects.peer_trait is "{config.effects.peer_trait}", but goal={config.goal} works '
            "with the effect of friends' prior alone. Use goal=effects for another trait."
        )
    model, model_fingerprint = given_model(config)
    cohort = load_cohort(config.data, config.seed, model=model)
    if config.network.assumed:
        model = assumed_model(cohort, config.network)
    inputs = Inputs(config, cohort, cohort.fingerprint(), model, model_fingerprint)
    if config.goal != "coverage":
        _check_network(inputs)
    if config.goal in ("effects", "assign") and cohort.students["prior"].isna().all():
        raise InputError(
            "No pupil has a prior, and steps 2 and 3 need it. Add the column, name it with "
            "data.columns.prior=HEADER, or learn the friendships alone with goal=network."
        )
    if config.goal == "effects":
        check_estimable(cohort, config.effects)
    if config.goal == "power":
        check_plannable(cohort, config.effects)
    if config.goal == "assign":
        check_columns(cohort, config.effects)
        _check_beta(inputs)
        _check_subgroups(inputs)
        check_assignable(cohort, config.assign)
    return inputs


def given_model(config: Config) -> tuple[FriendshipModel | None, str | None]:
    if config.model is None:
        return None, None
    with model_folder(config.model, config.tracking) as folder:
        model = load_model(folder)
        files = sorted(path for path in folder.iterdir() if path.is_file())
        return model, hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()[:16]


def _check_network(inputs: Inputs) -> None:
    model, cohort = inputs.model, inputs.cohort
    if not inputs.has_network and inputs.config.goal != "effects":
        raise InputError(
            f"{NO_FRIENDSHIPS} Add them, give a trained model=DIR or network=assumed, or run "
            "+experiment=effects for the linear-in-means estimates."
        )
    if model is None:
        if inputs.has_network:
            split_classes(cohort, inputs.config.network, inputs.config.seed)
        return
    model.encoding_notes(cohort.students)  # Raises if a feature is missing or of another type.
    if model.prior_scale != cohort.prior_scale:
        raise InputError(
            f"The model was trained on a {model.prior_scale} prior, but this data's is "
            f"{cohort.prior_scale}. Set data.prior_scale as it was for training."
        )


def _check_beta(inputs: Inputs) -> None:
    if inputs.config.beta is None and not (inputs.model and inputs.model.effect):
        try:
            check_estimable(inputs.cohort, inputs.config.effects)
        except InputError as error:
            raise InputError(
                f"{error} To go on with an assumed effect, give beta=NUMBER."
            ) from None


def _check_subgroups(inputs: Inputs) -> None:
    config, stored = inputs.config, inputs.model.effect if inputs.model else None
    if (column := config.assign.beta_by) is None:
        return
    if config.beta is not None:
        raise InputError("Give beta, which is one effect for all, or assign.beta_by, not both.")
    known = [*config.effects.heterogeneity, *(g.column for g in (stored.groups if stored else ()))]
    if column not in known:
        raise InputError(
            f'assign.beta_by is "{column}", but step 2 does not estimate β by that column. Add '
            f"'+effects.heterogeneity.{column}={{}}'."
        )
