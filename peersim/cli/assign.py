"""`peersim assign`."""

from pathlib import Path
from typing import Any

import click

from peersim import school
from peersim.cli import flags
from peersim.cli.command import Command, save_and_show, working
from peersim.cli.flags import flag
from peersim.errors import InputError
from peersim.school.options import ListOptions, SearchChoices


@click.command(
    cls=Command,
    groups={
        "Options": [
            flag("--out", "FILE", "The .xlsx or .csv file to write.", required=True),
            *flags.CLASSES,
        ],
        "Rules": [
            *flags.RULES,
            flag("--rule-costs", None, "Say how many friends each rule costs."),
        ],
        "Peer effects (need --model)": [
            *flags.PEERS,
            flag("--frontier", None, "Also write lists at other equity weights."),
            flag("--weights", "0,0.5,1", "The frontier's weights."),
        ],
        "Search": flags.flags_of(SearchChoices),
        "Reading files": flags.READING,
        "Reading names, forms and rules": flags.NAMING,
    },
    examples=[
        "roster.xlsx --classes 4 --out lists.xlsx",
        "roster.xlsx --sizes 28,28,30 --rules rules.csv --balance support --out lists.xlsx",
        "roster.xlsx --classes Red,Blue,Green --at-most support=yes:2 --out lists.xlsx",
    ],
)
@click.argument("roster", type=flags.PATH)
def assign(roster: Path, out: Path, model: Path | None, **given: Any) -> None:
    """Split a year group into classes that keep your rules.

    ROSTER is a spreadsheet with a row for each pupil: an id or a name and, if you have them,
    sex and prior achievement.
    """
    from peersim.school.assign import frontier_weights
    from peersim.school.lists import output_paths

    classes = flags.classes_of(given.pop("classes"), given.pop("sizes"))
    if classes is None and given["max_size"] is None:
        raise InputError(
            "Say how many classes, as in --classes 4, or give --sizes 28,28,30 or --max-size 30."
        )
    frontier, weights = given.pop("frontier"), given.pop("weights")
    points = frontier_weights(
        flags.numbers_of("--weights", weights, float) if weights else frontier
    )
    inputs = {name: given.pop(name) for name in ("rules", "friends", "previous_ties")}
    costs = given.pop("rule_costs")
    options = flags.with_flags(ListOptions(), **given)
    output_paths(out, points, (roster, *inputs.values()))
    with working("Making the lists"):
        lists = school.assign_classes(
            roster,
            classes=classes,
            model=model,
            options=options,
            frontier=points,
            rule_costs=costs,
            **inputs,
        )
    save_and_show(lists, out)
