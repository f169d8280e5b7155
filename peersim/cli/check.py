"""`peersim check`."""

from pathlib import Path
from typing import Any

import click

from peersim import school
from peersim.cli import flags
from peersim.cli.command import Command, console
from peersim.school.options import ListOptions, RuleChoices


@click.command(
    cls=Command,
    groups={
        "Options": [flags.flag("--roster", "FILE", "The pupils whom FILE names.")],
        "Reading files": flags.READING,
        "Reading names, forms and rules": [
            *flags.NAMING,
            *flags.flags_of(RuleChoices, "together_by", "apart_by"),
        ],
    },
    examples=["roster.xlsx", "rules.csv --roster roster.xlsx"],
)
@click.argument("file", type=flags.PATH)
def check(file: Path, roster: Path | None, **given: Any) -> None:
    """Show how a file is understood, and what it can be used for.

    FILE is a roster, a student table, rules or a friends file.
    """
    options = flags.with_flags(ListOptions(), **given)
    result = school.check_file(file, roster=roster, **{n: getattr(options, n) for n in given})
    console().print(result)
    raise SystemExit(0 if result.ok else 2)
