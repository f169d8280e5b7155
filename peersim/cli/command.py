"""What every command shares: help in groups with examples, and how it prints and fails."""

import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click
from rich.console import Console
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


@contextmanager
def working(task: str) -> Iterator[None]:
    """A spinner that names the task, or says that the search is compiled or the solver runs."""
    from peersim.assign.kernel.compiling import is_compiling
    from peersim.assign.rules.feasibility.watching import watched

    start = time.monotonic()

    class Message:
        solver: float | None = None

        def watch(self, share: float | None) -> None:
            self.solver = share

        def __rich__(self) -> str:
            if is_compiling():
                seconds = time.monotonic() - start
                return f"Compiling the search, which takes a minute or two, once ({seconds:.0f} s)"
            if self.solver is not None:
                return f"Looking for lists that keep the rules ({self.solver:.0%}; Ctrl-C stops)"
            return task

    message = Message()
    with Console(stderr=True).status(message), watched(message.watch):
        yield


def save_and_show(lists: "school.ClassLists", out: Path | None) -> None:
    from peersim.school.lists import write_lists

    written, kept = write_lists(lists, out) if out else ((), ())
    console().print(lists)
    for copy in kept:
        console().print(Text(f"\nThe file that was there is kept as {copy}"), soft_wrap=True)
    if written:
        wrote = Text("\nWrote " + "\n  and ".join(map(str, written)), "bold green")
        console().print(wrote, soft_wrap=True)
