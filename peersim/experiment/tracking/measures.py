"""Results as MLflow runs. Runs of one kind share their metric keys, so the UI can compare them."""

from dataclasses import asdict

import pandas as pd

from peersim.assign.gains.groups import QUARTERS
from peersim.assign.gains.words import policy_label
from peersim.data.peer_effect import PeerEffect
from peersim.effects import Effects
from peersim.effects.cautions import PLAIN_LOTTERY_ONLY
from peersim.effects.channels.analysis import WHOLE_CLASS
from peersim.effects.options import CHANNELS, HEADLINE
from peersim.effects.wording.labels import estimate_label
from peersim.experiment.records import Measures, curves, finite
from peersim.network.training.jobs import Trial
from peersim.report.policies.lists import Lists

CLASSMATES = f"{WHOLE_CLASS}/"
"""What the keys of the whole class's effect start with, in the run of the spec `channels`."""

_ANSWER = "answer/"
"""The main results are repeated under this, which sorts first in MLflow's table of metrics."""

_NUMBERS = ["beta", "std_error", "ci_low", "ci_high", "n", "p_value", "randomization_p"]
_GAIN_INTERVALS = ["gain_sd_low", "gain_sd_high", "gain_low", "gain_high"]


def of_trial(trial: Trial) -> Measures:
    return Measures(
        name=trial.name,
        kind="trial",
        params={name: str(value) for name, value in trial.params.items()},
        metrics=finite(trial.metrics, "network/"),
        curves=curves(trial.history),
    )


def of_estimates(
    estimates: pd.DataFrame, effect: PeerEffect | None, effects: Effects | None
) -> tuple[Measures, tuple[Measures, ...]]:
    """The parent's β, overall and by specification, and a child run for each specification."""
    in_use = finite(asdict(effect)) | finite({"beta": effect.beta}, _ANSWER) if effect else {}
    children, rows = [], estimates.rename(columns={"estimate": "beta"})
    for _, row in rows[rows["term"] == "peer"].iterrows():
        metrics, spec = finite(row.reindex(_NUMBERS)), row["spec"]
        in_use |= finite({f"beta/{spec}": row["beta"]})
        if spec == CHANNELS and effects:
            whole_class = effects.channels[WHOLE_CLASS]
            numbers = pd.Series({"beta": whole_class.beta} | whole_class.row()).reindex(_NUMBERS)
            metrics |= finite(numbers, CLASSMATES)
        label = estimate_label(spec, instrumented=not effects or effects.headline.instrumented)
        params = {"spec": spec, "label": label}
        if effects and effects.own_lists and spec in (HEADLINE, *effects.regressions):
            params["caveat"] = PLAIN_LOTTERY_ONLY
        children.append(Measures(name=f"β {spec}", kind="estimate", params=params, metrics=metrics))
    if effects is None:
        return Measures(metrics=in_use), tuple(children)
    metrics = in_use | finite(effects.metrics, "effects/")
    return Measures(params={"verdict": effects.verdict.channel}, metrics=metrics), tuple(children)


def of_gains(lists: Lists) -> dict[str, float]:
    """The parent's gains: at the lightest equity weight, and then by weight."""
    by_group = lists.group_gains.set_index(["equity", "group"]).to_dict("index")
    metrics: dict[str, float] = {}
    for equity in sorted(lists.options.equity):
        everyone, weakest = by_group[equity, "all pupils"], by_group.get((equity, QUARTERS[0]), {})
        main = {name: everyone[name] for name in ("gain_sd", "gain", "share_losing")}
        main["lowest_quarter_gain"] = weakest.get("gain")
        if not metrics:
            metrics = finite(main | {name: everyone[name] for name in _GAIN_INTERVALS})
            metrics |= finite(main, _ANSWER)
        metrics |= finite(main, f"equity {equity:g}/")
    return metrics


def of_improvement(improvement: pd.DataFrame, caveat: str = "") -> tuple[Measures, ...]:
    """A child run for each method and equity weight."""
    shared = {"caveat": caveat} if caveat else {}
    return tuple(
        Measures(
            name=policy_label(row["method"], row["equity"]),
            kind="policy",
            params={"method": row["method"], "equity": f"{row['equity']:g}"} | shared,
            metrics=finite(row),
        )
        for _, row in improvement.iterrows()
    )
