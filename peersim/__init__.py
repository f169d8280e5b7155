"""Learn classroom friendships, estimate peer effects and search for fair class lists.

The names in `__all__` are the public interface. Each is imported on first use, so that
`import peersim` is instant and loads neither torch, Ray, MLflow nor Hydra.
"""

from typing import TYPE_CHECKING

from peersim.lazy import on_first_use

__version__ = "0.4.0"

if TYPE_CHECKING:
    from peersim.assign import (
        Assignment,
        Rules,
        Safeguards,
        SearchOptions,
        check_rules,
        optimize,
        score,
    )
    from peersim.data.cohort import Cohort
    from peersim.data.friendship import exposure, friendship
    from peersim.data.peer_effect import PeerEffect
    from peersim.data.simulator.district import District, simulate
    from peersim.effects import Effects, EffectsOptions, Specification, Split, estimate_effects
    from peersim.errors import InputError, PeersimError
    from peersim.importing.study.sources import DataOptions, load_cohort
    from peersim.network import (
        FriendshipModel,
        NetworkOptions,
        evaluate,
        load_model,
        split_classes,
        train,
    )
    from peersim.report.effects.comparison import compare_effects
    from peersim.report.effects.section import effect_tables
    from peersim.school import (
        ClassLists,
        ListOptions,
        assign_classes,
        check_file,
        saved_options,
        score_classes,
    )

__all__ = [
    "Assignment",
    "ClassLists",
    "Cohort",
    "DataOptions",
    "District",
    "Effects",
    "EffectsOptions",
    "FriendshipModel",
    "InputError",
    "ListOptions",
    "NetworkOptions",
    "PeerEffect",
    "PeersimError",
    "Rules",
    "Safeguards",
    "SearchOptions",
    "Specification",
    "Split",
    "assign_classes",
    "check_file",
    "check_rules",
    "compare_effects",
    "effect_tables",
    "estimate_effects",
    "evaluate",
    "exposure",
    "friendship",
    "load_cohort",
    "load_model",
    "optimize",
    "saved_options",
    "score",
    "score_classes",
    "simulate",
    "split_classes",
    "train",
]

__getattr__ = on_first_use(
    __name__,
    {
        "peersim.assign": [
            "Assignment",
            "Rules",
            "Safeguards",
            "SearchOptions",
            "check_rules",
            "optimize",
            "score",
        ],
        "peersim.data.cohort": ["Cohort"],
        "peersim.data.friendship": ["exposure", "friendship"],
        "peersim.data.peer_effect": ["PeerEffect"],
        "peersim.data.simulator.district": ["District", "simulate"],
        "peersim.effects": [
            "Effects",
            "EffectsOptions",
            "Specification",
            "Split",
            "estimate_effects",
        ],
        "peersim.errors": ["InputError", "PeersimError"],
        "peersim.importing.study.sources": ["DataOptions", "load_cohort"],
        "peersim.network": [
            "FriendshipModel",
            "NetworkOptions",
            "evaluate",
            "load_model",
            "split_classes",
            "train",
        ],
        "peersim.report.effects.comparison": ["compare_effects"],
        "peersim.report.effects.section": ["effect_tables"],
        "peersim.school": [
            "ClassLists",
            "ListOptions",
            "assign_classes",
            "check_file",
            "saved_options",
            "score_classes",
        ],
    },
)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
