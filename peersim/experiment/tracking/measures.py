"""Results as MLflow runs. Runs of one kind share their metric keys, so the UI can compare them."""

from dataclasses import asdict

import pandas as pd

from peersim.data.peer_effect import PeerEffect
from peersim.experiment.records import Measures, curves, finite
from peersim.network.training.jobs import Trial
from peersim.report.policies.words import policy_label

_INTERVAL = ["std_error", "ci_low", "ci_high", "n"]


def of_trial(trial: Trial) -> Measures:
    return Measures(
        name=trial.name,
        kind="trial",
        params={name: str(value) for name, value in trial.params.items()},
        metrics=finite(trial.metrics, "network/"),
        curves=curves(trial.history),
    )


def of_estimates(
    estimates: pd.DataFrame, effect: PeerEffect | None
) -> tuple[Measures, tuple[Measures, ...]]:
    """The parent's β, overall and by specification, and a child run for each specification."""
    in_use = finite(asdict(effect)) if effect else {}
    children = []
    for _, row in estimates[estimates["term"] == "peer"].iterrows():
        metrics = finite({"beta": row["estimate"], **row.reindex(_INTERVAL)})
        spec = row["spec"]
        in_use |= finite({f"beta/{spec}": row["estimate"]})
        children.append(
            Measures(name=f"β {spec}", kind="estimate", params={"spec": spec}, metrics=metrics)
        )
    return Measures(metrics=in_use), tuple(children)


def of_improvement(improvement: pd.DataFrame) -> tuple[Measures, ...]:
    """A child run for each method and equity weight."""
    return tuple(
        Measures(
            name=policy_label(row["method"], row["equity"]),
            kind="policy",
            params={"method": row["method"], "equity": f"{row['equity']:g}"},
            metrics=finite(row),
        )
        for _, row in improvement.iterrows()
    )
