"""What a model is about, and why it may give no ground for seeking a gain."""

from peersim.data.peer_effect import PeerEffect
from peersim.files.problems import option, quoted
from peersim.network import FriendshipModel
from peersim.network.training.assumed import ASSUMED
from peersim.school.prediction import reason_against


def origins(model: FriendshipModel) -> tuple[str, ...]:
    """Whom the model was trained on, and the outcome on which its peer effect was measured."""
    trained = "The model does not record whom it was trained on."
    if model.trained_on:
        trained = f"The friendship model was trained on {model.trained_on}."
    elif model.label.startswith(ASSUMED):
        trained = "The friendship model was assumed, and not trained on any pupils."
    if (effect := model.effect) is None:
        return (trained,)
    if effect.outcome is None and not effect.lower_is_better:
        return (trained, "The model does not name its outcome. Higher is taken to be better.")
    better = "lower" if effect.lower_is_better else "higher"
    return (trained, f"Its outcome is the column {_outcome(effect)}, and {better} is better.")


def why_no_gain(model: FriendshipModel) -> str:
    return f"peersim seeks balanced classes and predicts no gain, because {reason_against(model)}."


def how_to_overrule() -> str:
    return f"To seek a gain all the same, assume a peer effect with {option('beta', 'NUMBER')}."


def meaning_of_gain(effect: PeerEffect) -> tuple[str, ...]:
    """What the signs mean where they could be misread: a gain is positive, and β need not be."""
    if not effect.lower_is_better:
        return ()
    gain = f"A gain is a fall in {_outcome(effect)}, where lower is better."
    if not effect.assumed:
        return (gain,)
    does, verdict = ("raise", "harms") if effect.beta > 0 else ("lower", "helps")
    return (
        gain,
        f"The assumed β = {effect.beta:g} means that stronger friends {does} "
        f"{_outcome(effect)}, which {verdict} a pupil.",
    )


def short_meaning_of_gain(effect: PeerEffect) -> str:
    return f"A fall in {_outcome(effect)}" if effect.lower_is_better else ""


def _outcome(effect: PeerEffect) -> str:
    return quoted(effect.outcome or "outcome")
