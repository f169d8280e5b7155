"""The `peersim` command. It starts neither Ray nor MLflow, and loads only what a command needs."""

import click

from peersim import __version__
from peersim.cli import assign, check, collect, score, serve, template
from peersim.streams import tolerate_any_text


@click.group(
    commands=[
        assign.assign,
        check.check,
        collect.collect,
        score.score,
        serve.serve,
        template.template,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, message="peersim %(version)s")
def app() -> None:
    """Make, score and check class lists. To train a model, use python -m peersim.run."""


def main() -> None:
    tolerate_any_text()
    app(prog_name="peersim")
