"""What to do with step 3's lists, for a reader who has to decide."""

import pandas as pd

from peersim.assign.gains import caveats, words
from peersim.assign.gains.groups import QUARTERS
from peersim.report.policies.lists import Lists
from peersim.report.sections import Decision, KeyFigure

_BALANCED = "Use balanced lists."
_HOW_TO_BALANCE = (
    "To get balanced lists, run “peersim assign” on a school's roster, without a model. The lists "
    "of this run show only what a search for gain would do."
)


def decide(lists: Lists) -> Decision:
    """Lists made for gain are advised only where both β and the gain itself support them."""
    if reason := _reason_against(lists):
        return Decision(_BALANCED, f"{reason} {_HOW_TO_BALANCE}")
    equity, why = _chosen(lists)
    rows = f"method {lists.options.method_name(equity, 1)}, equity {equity:g} and replicate 1"
    which = f"with an equity weight of {equity:g}" if equity else "made for the average gain alone"
    details = [
        why,
        f"They are the rows of assignments.csv with {rows}.",
        caveats.nonlinearity(lists.effect),
        lists.reversal,
        caveats.meaning_of_gain(lists.effect),
    ]
    action = f"Use the lists {which}."
    if condition := _condition(lists, equity):
        action = f"Use the lists {which} only if {condition}. Otherwise use balanced lists."
    return Decision(action, " ".join(filter(None, details)), _key_figures(lists, equity))


def _reason_against(lists: Lists) -> str:
    if objection := caveats.objection(lists.effect):
        return objection
    if not lists.has_effect:
        return words.NOTHING_TO_OPTIMISE
    if lists.effect.simulated and not lists.cohort.simulated:
        return "β was estimated on simulated data, which says nothing about these pupils."
    if not _gaining(lists):
        return "Friends may matter, but no list found has a gain that can be told from zero."
    return ""


def _gaining(lists: Lists) -> list[float]:
    """The equity weights whose gain is positive, with all of its interval, lightest first."""
    gains = {equity: lists.gain(equity) for equity in sorted(lists.options.equity)}
    return [equity for equity, gain in gains.items() if gain.points > 0 and not gain.may_be_zero]


def _chosen(lists: Lists) -> tuple[float, str]:
    """The lightest weight that costs the weakest pupils nothing, or else costs them least."""
    weights, weakest = _gaining(lists), _rows(lists, QUARTERS[0])["gain"]
    if weakest.empty:
        return weights[0], ""
    for equity in weights:
        if weakest[equity] >= 0:
            return equity, (
                "Theirs is the lightest weight on equity at which the lowest quarter by prior "
                "achievement is not predicted to lose."
            )
    return max(weights, key=lambda equity: weakest[equity]), (
        "Of the lists with a gain, they cost the lowest quarter by prior achievement least. "
        + ("" if lists.options.protect_lowest else "assign.protect_lowest=true prevents that loss.")
    ).strip()


def _condition(lists: Lists, equity: float) -> str:
    """What the reader has to accept, as a clause that can follow "only if"."""
    effect, clauses = lists.effect, []
    if effect.assumed:
        clauses.append(f"you trust the assumed β of {effect.beta:g}")
    elif effect.kind == "headline":
        clauses.append("you trust the paper's β, which cannot tell friends from classmates")
    if _rows(lists, QUARTERS[0])["gain"].get(equity, 0) < 0:
        clauses.append("you accept a predicted loss for the weakest pupils")
    return ", and ".join(clauses)


def _key_figures(lists: Lists, equity: float) -> tuple[KeyFigure, ...]:
    everyone, weakest = _rows(lists, "all pupils").loc[equity], _rows(lists, QUARTERS[0])
    figures = [_gain(lists, everyone, "the average pupil")]
    if not weakest.empty:
        figures.append(_gain(lists, weakest.loc[equity], "the lowest quarter"))
    losing = "of pupils are predicted to do worse than in random classes"
    return (*figures, KeyFigure(f"{everyone['share_losing']:.0%}", losing))


def _gain(lists: Lists, row: pd.Series | pd.DataFrame, whom: str) -> KeyFigure:
    sd = lists.effect.outcome_sd
    gain, low, high = (
        words.signed_places(value / sd) if sd else words.signed(value)
        for value in row[["gain", "gain_low", "gain_high"]].to_numpy(float)
    )
    interval = f"95% interval {low} to {high}" if low else "no interval"
    unit = "places in a hundred" if sd else "points"
    return KeyFigure(gain, f"{unit} is the predicted gain of {whom} ({interval})")


def _rows(lists: Lists, group: str) -> pd.DataFrame:
    """The group's gains, by equity weight."""
    return lists.group_gains[lists.group_gains["group"] == group].set_index("equity")
