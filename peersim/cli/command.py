"""What every command shares: help in groups with examples, and how it prints and fails."""

import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import click
from rich.console import Console
from rich.status import Status
from rich.text import Text

from peersim import school
from peersim.errors import PeersimError
from peersim.files.problems import option_style, printable


class Command(click.Command):
    """A command that reports bad input as a message, with exit status 2."""

    def __init__(
        self, *, groups: Mapping[str, Sequence[click.Option]], examples: Sequence[str], **rest: Any
    ) -> None:
        super().__init__(**rest)
        self.groups, self.examples = groups, examples
        self.params += [option for options in groups.values() for option in options]

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, options in self.groups.items():
            shown = [*options, self.get_help_option(ctx)] if title == "Options" else options
            with formatter.section(title):
                formatter.write_dl([row for o in shown if o and (row := o.get_help_record(ctx))])
        with formatter.section("Examples"):
            formatter.write("".join(f"  peersim {self.name} {rest}\n" for rest in self.examples))

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with option_style("cli"):
                return super().invoke(ctx)
        except PeersimError as error:
            message = Text.assemble(("Error: ", "bold red"), printable(str(error), keep="\n"))
            Console(stderr=True).print(message, soft_wrap=True)
            ctx.exit(2)


def console() -> Console:
    return Console(highlight=False, width=min(Console().width, 110))


def working(task: str) -> Status:
    """A spinner that names the task, and says so while the search is being compiled."""
    from peersim.assign.kernel.compiling import is_compiling

    start = time.monotonic()

    class Message:
        def __rich__(self) -> str:
            if not is_compiling():
                return task
            seconds = time.monotonic() - start
            return f"Compiling the search, which takes a minute or two, once ({seconds:.0f} s)"

    return Console(stderr=True).status(Message())


def save_and_show(lists: "school.ClassLists", out: Path | None) -> None:
    from peersim.school.lists import write_lists

    written, kept = write_lists(lists, out) if out else ((), ())
    console().print(lists)
    for copy in kept:
        console().print(Text(f"\nThe file that was there is kept as {copy}"), soft_wrap=True)
    if written:
        wrote = Text("\nWrote " + "\n  and ".join(map(str, written)), "bold green")
        console().print(wrote, soft_wrap=True)
