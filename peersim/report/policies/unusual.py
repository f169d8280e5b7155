"""Classes whose make-up is unlike any that the friendship model was trained on."""

import pandas as pd

from peersim.report.policies.lists import Lists
from peersim.report.sections import Block, Heading
from peersim.report.tables import Table

# A warning is given if the share of unusual classes exceeds that of random class lists by more than
# this. Random classes too fall outside the range on which the friendship model was trained.
_EXCESS = 0.1


def unusual_classes(lists: Lists) -> tuple[list[Block], tuple[str, ...]]:
    """The blocks, and a warning if the search makes such classes more often than chance does."""
    by_policy = lists.results.unusual.groupby(["equity", "replicate"])
    found = {"Random": by_policy.get_group((0.0, 0))}
    found |= {lists.label(equity): by_policy.get_group((equity, 1)) for equity in lists.featured}
    shares = pd.Series({label: (rows["unusual"] != "").mean() for label, rows in found.items()})
    cells = pd.DataFrame(
        {
            "Lists": list(found),
            "Classes": [f"{len(rows):,}" for rows in found.values()],
            "Outside the range": [f"{share:.0%}" for share in shares],
        }
    )
    note = "First replicate. The CSV file lists each class, with what is unusual about it."
    tidy = pd.concat(found.values(), ignore_index=True)
    blocks: list[Block] = [
        Heading("Classes unlike those that the model has seen"),
        "A class is flagged if its size, or its mix on any feature, is outside the range of the "
        "training classes. Its friendships are then an extrapolation, and may form differently. "
        "Random classes show how often that happens by chance.",
        Table("unusual_classes", "Classes outside the training range", cells, tidy, note),
    ]
    if shares.max() <= shares.iloc[0] + _EXCESS:
        return blocks, ()
    return blocks, (
        f"{shares.max():.0%} of the classes in the lists “{shares.idxmax()}” are unlike any that "
        f"the friendship model was trained on, against {shares.iloc[0]:.0%} of random classes. "
        "Their predicted gains are the least sure: tables/unusual_classes.csv says which to check.",
    )
