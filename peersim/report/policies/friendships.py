"""How many of last year's friendships the lists keep, where the data has previous ties."""

import pandas as pd

from peersim.assign.gains.friendships import NOTABLE_LOSS, WHOSE
from peersim.report.policies.lists import Lists
from peersim.report.sections import Block, Heading
from peersim.report.tables import Table


def friendship_blocks(lists: Lists) -> list[Block]:
    if (tidy := _totals(lists)) is None:
        return []
    cells = {"Lists": ["Random classes", *map(lists.label, tidy["equity"])]}
    for name, whose in WHOSE.items():
        if named := tidy[name][0]:
            kept = [tidy[f"{name}_kept_at_random"][0], *tidy[f"{name}_kept"]]
            header = f"Of {named:,.0f} named by {whose}"
            cells[header] = [f"{count:,.0f} ({count / named:.0%})" for count in kept]
    note = (
        "Friends whom a pupil named before placement, and who are in the same class in the new "
        "lists. The lowest quarter is by prior achievement within the school. Each row is a mean "
        "over replicates, and random classes have the same sizes."
    )
    return [
        Heading("Friendships kept"),
        "A search that knows who is friends with whom can raise exposure by keeping pupils with "
        "their stronger friends, and also by parting them from their weaker ones.",
        Table("friendships_kept", "Previous friendships kept", pd.DataFrame(cells), tidy, note),
    ]


def friendship_warnings(lists: Lists) -> tuple[str, ...]:
    if (tidy := _totals(lists)) is None:
        return ()
    for name, whose in WHOSE.items():
        worst = tidy.iloc[tidy[f"{name}_kept"].argmin()]
        kept, random = (worst[f"{name}_kept{end}"] for end in ("", "_at_random"))
        if kept < NOTABLE_LOSS * random:
            return (
                f"The lists ({lists.label(worst['equity'])}) part friends: of the friendships "
                f"named by {whose} they keep {kept / worst[name]:.0%}, and random classes "
                f"{random / worst[name]:.0%}. For real classes, give the friends as wishes to "
                "peersim assign, which ranks wishes above gain.",
            )
    return ()


def _totals(lists: Lists) -> pd.DataFrame | None:
    """A row a weight: the counts of all schools together, as a mean over replicates."""
    policies = lists.results.policies.query("replicate > 0")
    if "friendships" not in policies or not policies["friendships"].any():
        return None
    counts = [name for name in policies if "friendships" in str(name)]
    totals = policies.groupby(["method", "equity"], sort=False)[counts].sum()
    return (totals / lists.options.replicates).reset_index()
