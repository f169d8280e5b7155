"""`peersim serve`."""

from pathlib import Path

import click

from peersim.cli import flags
from peersim.cli.command import Command


@click.command(
    cls=Command,
    groups={
        "Options": [
            flags.flag("--port", "N", "By default, any free port.", type=click.IntRange(0, 65535)),
            flags.flag("--no-browser", None, "Only print the page's address."),
            flags.flag("--folder", "FOLDER", "Where to save work, in place of your data folder."),
        ]
    },
    examples=["", "--port 8123 --no-browser"],
)
def serve(port: int | None, no_browser: bool, folder: Path | None) -> None:
    """Open a page on this computer to make and edit class lists."""
    from peersim.web import server

    server.serve(port=port, browser=not no_browser, folder=folder)
