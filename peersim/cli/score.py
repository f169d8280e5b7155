"""`peersim score`."""

from pathlib import Path
from typing import Any

import click

from peersim import school
from peersim.cli import flags
from peersim.cli.command import Command, save_and_show, working
from peersim.cli.flags import flag
from peersim.school.options import SWAPS, SearchChoices

_COUNT = {"type": click.IntRange(0), "default": SWAPS, "show_default": True}


@click.command(
    cls=Command,
    groups={
        "Options": [
            *flags.CLASSES,
            flag("--roster", "FILE", "Who should be in the lists."),
            flag("--left", "ID", "A pupil who has left. Repeatable.", multiple=True),
            flag("--swaps", "N", "The most swaps to suggest.", **_COUNT),
            flag("--out", "FILE", "Write the lists afresh."),
            *flags.flags_of(SearchChoices, "seed"),
        ],
        "Rules": flags.RULES,
        "Peer effects (need --model)": flags.PEERS,
        "Reading files": flags.READING,
        "Reading names, forms and rules": flags.NAMING,
    },
    examples=["lists.xlsx", "lists.xlsx --left A17 --out final.xlsx"],
)
@click.argument("lists", type=flags.PATH)
def score(lists: Path, out: Path | None, **given: Any) -> None:
    """Show what given lists gain and break, and swaps that help.

    LISTS is a workbook from assign, or a roster with a column of classes. A workbook remembers
    its rules, friends, ties, options and model; any given here take their place.
    """
    classes = flags.classes_of(given.pop("classes"), given.pop("sizes"))
    names = ("model", "rules", "friends", "previous_ties", "roster", "left", "swaps")
    inputs = {name: given.pop(name) for name in names}
    options = flags.with_flags(school.saved_options(lists), **given)
    with working("Scoring the lists"):
        scored = school.score_classes(lists, classes=classes, options=options, **inputs)
    save_and_show(scored, out)
