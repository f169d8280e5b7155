"""`peersim collect`."""

from pathlib import Path
from typing import Any

import click
from rich.text import Text

from peersim.cli import flags
from peersim.cli.command import Command, console, working
from peersim.cli.flags import flag
from peersim.errors import InputError
from peersim.school.options import ListOptions

_OUTCOMES = "A table with student_id and outcome. Give one for each FOLDER."


@click.command(
    cls=Command,
    groups={
        "Options": [
            flag("--outcomes", "FILE", _OUTCOMES, required=True, multiple=True),
            flag("--out", "FILE", "The .csv file to write.", required=True),
        ],
        "Reading the outcomes": flags.flags_of(
            ListOptions, "columns", "missing", "decimal", "sheet", "encoding"
        ),
    },
    examples=["placed --outcomes results.xlsx --column outcome=Maths --out pupils.csv"],
)
@click.argument("folder", type=flags.PATH, nargs=-1, required=True)
def collect(folder: tuple[Path, ...], outcomes: tuple[Path, ...], out: Path, **given: Any) -> None:
    """Make a district's student table at the end of the year.

    FOLDER is the output of +experiment=place, with each school's final workbook in its place.
    Several folders pool several years.
    """
    from peersim.files.paths import expand_home
    from peersim.files.writing import refuse_overwrite, write_csv
    from peersim.school.district.collect import collect_years

    if out.suffix.lower() != ".csv":
        raise InputError(f"{out} cannot hold the table. Name a file that ends in .csv.")
    options = flags.with_flags(ListOptions(), **given)
    with working("Reading the workbooks"):
        year = collect_years([*map(expand_home, folder)], [*map(expand_home, outcomes)], options)
    refuse_overwrite([out], year.inputs)
    write_csv(expand_home(out), year.students)
    console().print(Text("\n".join(year.notes)))
    console().print(Text(f"Wrote {out}", "bold green"), soft_wrap=True)
