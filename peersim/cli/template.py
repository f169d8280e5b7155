"""`peersim template`."""

from pathlib import Path

import click
from rich.text import Text

from peersim.cli import flags
from peersim.cli.command import Command, console
from peersim.errors import InputError

_DEFAULT = Path("roster.xlsx")


@click.command(
    cls=Command,
    groups={"Options": [flags.flag("--out", "FILE", "The same as FILE.")]},
    examples=["year7.xlsx"],
)
@click.argument("file", type=flags.PATH, required=False)
def template(file: Path | None, out: Path | None) -> None:
    """Write a workbook to fill in with pupils and rules.

    FILE is roster.xlsx unless you name another. A file that exists is never replaced.
    """
    from shlex import quote

    from peersim.school.workbook.template import write_template

    if file and out:
        raise InputError(f"Name one file, and not both {file} and {out}.")
    path = write_template(file or out or _DEFAULT)
    console().print(Text(f"Wrote {path}", "bold green"), soft_wrap=True)
    then = f"peersim assign {quote(str(path))} --classes 4 --prior-scale score --out lists.xlsx"
    console().print(Text(f"Fill it in, save it, and type:\n  {then}"), soft_wrap=True)
