"""The `peersim` command. It starts neither Ray nor MLflow, and loads only what a command needs."""

import atexit
import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields, replace
from pathlib import Path
from typing import Annotated, Any, Literal

import typer
from rich.console import Console
from rich.text import Text

from peersim import __version__, school
from peersim.errors import InputError, PeersimError
from peersim.school.options import SWAPS, ListOptions
from peersim.streams import tolerate_any_text

app = typer.Typer(
    help="Make, score and check class lists. To train a model, use python -m peersim.run.",
    no_args_is_help=True,
    add_completion=False,
    # A traceback with local variables would print pupils' data.
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _option(panel: str, text: str, *flags: str, shows: str | None = None, **others: Any) -> Any:
    """An option that is None unless given; `shows` names the field of ListOptions behind it."""
    default = str(getattr(ListOptions, shows)) if shows else False
    return typer.Option(*flags, help=text, rich_help_panel=panel, show_default=default, **others)


_RULES, _PEERS, _SEARCH, _FILES = "Rules", "Peer effects (need --model)", "Search", "Reading files"

Model = Annotated[Path | None, typer.Option(help="The model folder of a run.", metavar="FOLDER")]
Classes = Annotated[int | None, typer.Option(help="The number of classes, of equal size.", min=1)]
Sizes = Annotated[str | None, typer.Option(help="The size of each class.", metavar="28,28,30")]
Rules = Annotated[
    Path | None, _option(_RULES, "Rows of apart, together, pin and wish.", metavar="FILE")
]
Balance = Annotated[
    list[str] | None, _option(_RULES, "Spread a column evenly; repeatable.", metavar="COLUMN")
]
BalanceTolerance = Annotated[
    float | None, _option(_RULES, "How far from even it may be.", shows="balance_tolerance")
]
SexTolerance = Annotated[
    float | None, _option(_RULES, "The same for the minority sex.", shows="sex_tolerance")
]
NoSexRule = Annotated[bool, _option(_RULES, "Lift the sex rule.", "--no-sex-rule")]
Equity = Annotated[
    float | None, _option(_PEERS, "Weight on an even spread; 0 is none.", shows="equity")
]
Spread = Annotated[
    Literal["school", "se", "sd"] | None,
    _option(_PEERS, "se and sd are the paper's.", shows="spread"),
]
Floor = Annotated[float | None, _option(_PEERS, "The least exposure for any pupil.")]
ProtectLowest = Annotated[
    bool | None, _option(_PEERS, "The lowest quarter must not lose.", "--protect-lowest")
]
Protect = Annotated[
    list[str] | None, _option(_PEERS, "Nor this group; repeatable.", metavar="COLUMN[=VALUE]")
]
Beta = Annotated[float | None, _option(_PEERS, "Assume this peer effect.")]
BetaBy = Annotated[str | None, _option(_PEERS, "Use each subgroup's own effect.", metavar="COLUMN")]
Seed = Annotated[int | None, _option(_SEARCH, "Try another for other lists.", shows="seed")]
Column = Annotated[
    list[str] | None, _option(_FILES, "The header of a role; repeatable.", metavar="ROLE=HEADER")
]
PriorScale = Annotated[
    Literal["quantile", "score", "rank", "raw"] | None, _option(_FILES, "What the prior is.")
]
FemaleCode = Annotated[str | None, _option(_FILES, "The code for a girl.", metavar="CODE")]
MaleCode = Annotated[str | None, _option(_FILES, "The code for a boy.", metavar="CODE")]
Decimal = Annotated[Literal["point", "comma"] | None, _option(_FILES, "The decimal mark.")]
Sheet = Annotated[str | None, _option(_FILES, "The sheet to read.", metavar="NAME")]
RulesSheet = Annotated[str | None, _option(_FILES, "The sheet of the rules.", metavar="NAME")]
Encoding = Annotated[str | None, _option(_FILES, "The encoding of text files.", metavar="NAME")]


@app.command()
def assign(
    roster: Annotated[Path, typer.Argument(help="A row a pupil: id, sex and prior achievement.")],
    out: Annotated[Path, typer.Option(help="The .xlsx or .csv file to write.", metavar="FILE")],
    classes: Classes = None,
    sizes: Sizes = None,
    model: Model = None,
    rules: Rules = None,
    balance: Balance = None,
    balance_tolerance: BalanceTolerance = None,
    sex_tolerance: SexTolerance = None,
    no_sex_rule: NoSexRule = False,
    equity: Equity = None,
    spread: Spread = None,
    floor: Floor = None,
    protect_lowest: ProtectLowest = None,
    protect: Protect = None,
    beta: Beta = None,
    beta_by: BetaBy = None,
    frontier: Annotated[
        bool, _option(_PEERS, "Also write lists at other weights.", "--frontier")
    ] = False,
    weights: Annotated[
        str | None, _option(_PEERS, "The frontier's weights.", metavar="0,0.5,1")
    ] = None,
    method: Annotated[
        Literal["best", "ga"] | None, _option(_SEARCH, "ga is the paper's.", shows="method")
    ] = None,
    effort: Annotated[
        float | None, _option(_SEARCH, "Multiplies its length.", shows="effort")
    ] = None,
    threads: Annotated[int | None, _option(_SEARCH, "Cores to use; all by default.")] = None,
    seed: Seed = None,
    column: Column = None,
    prior_scale: PriorScale = None,
    female_code: FemaleCode = None,
    male_code: MaleCode = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
    rules_sheet: RulesSheet = None,
    encoding: Encoding = None,
) -> None:
    """Split a year group into classes that keep your rules."""
    given = dict(locals())
    with _command() as console:
        from peersim.school.assign import frontier_weights
        from peersim.school.lists import output_paths

        if (wanted := _classes(classes, sizes)) is None:
            raise InputError("Say how many classes, as in --classes 4, or give --sizes 28,28,30.")
        points = frontier_weights(_numbers("--weights", weights, float) if weights else frontier)
        options = _options(ListOptions(), given)
        output_paths(out, points, (roster, rules))
        with Console(stderr=True).status("Making the lists (the first use takes a minute)"):
            lists = school.assign_classes(
                roster, classes=wanted, model=model, rules=rules, options=options, frontier=points
            )
        _finish(console, lists, out)


@app.command()
def score(
    lists: Annotated[
        Path, typer.Argument(help="A workbook from assign, or a roster with classes.")
    ],
    model: Model = None,
    classes: Classes = None,
    sizes: Sizes = None,
    roster: Annotated[
        Path | None, typer.Option(help="Who should be in the lists.", metavar="FILE")
    ] = None,
    left: Annotated[
        list[str] | None, typer.Option(help="A pupil who has left; repeatable.", metavar="ID")
    ] = None,
    swaps: Annotated[int, typer.Option(help="The most swaps to suggest.", min=0)] = SWAPS,
    out: Annotated[
        Path | None, typer.Option(help="Write the lists afresh.", metavar="FILE")
    ] = None,
    rules: Rules = None,
    balance: Balance = None,
    balance_tolerance: BalanceTolerance = None,
    sex_tolerance: SexTolerance = None,
    no_sex_rule: NoSexRule = False,
    equity: Equity = None,
    spread: Spread = None,
    floor: Floor = None,
    protect_lowest: ProtectLowest = None,
    protect: Protect = None,
    beta: Beta = None,
    beta_by: BetaBy = None,
    seed: Seed = None,
    column: Column = None,
    prior_scale: PriorScale = None,
    female_code: FemaleCode = None,
    male_code: MaleCode = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
    rules_sheet: RulesSheet = None,
    encoding: Encoding = None,
) -> None:
    """Show the gain of given lists, the rules they break, and the swaps that help most.

    A workbook from assign remembers its rules and options; any given here take their place.
    """
    given = dict(locals())
    with _command() as console:
        scored = school.score_classes(
            lists,
            model=model,
            rules=rules,
            classes=_classes(classes, sizes),
            options=_options(school.saved_options(lists), given),
            roster=roster,
            left=left or (),
            swaps=swaps,
        )
        _finish(console, scored, out)


@app.command()
def check(
    file: Annotated[Path, typer.Argument(help="A roster, student table, rules or nominations.")],
    roster: Annotated[
        Path | None, typer.Option(help="The pupils whom FILE names.", metavar="FILE")
    ] = None,
    column: Column = None,
    prior_scale: PriorScale = None,
    female_code: FemaleCode = None,
    male_code: MaleCode = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
) -> None:
    """Show how a file is understood, what is missing, and what it can be used for."""
    given = dict(locals())
    with _command() as console:
        reading = _options(ListOptions(), given).reading
        result = school.check_file(file, roster=roster, sheet=sheet, encoding=encoding, **reading)
        console.print(result)
    raise typer.Exit(0 if result.ok else 2)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"peersim {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version)
    ] = False,
) -> None:
    pass


def main() -> None:
    # Sweeping the many objects of pandas and Numba, on import and on exit, takes half a second.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    tolerate_any_text()
    app(prog_name="peersim")


@contextmanager
def _command() -> Iterator[Console]:
    """Bad input ends in its message and status 2."""
    from peersim.files.problems import option_style
    from peersim.school.wording.terminal import as_text

    try:
        with option_style("cli"):
            yield Console(highlight=False, width=min(Console().width, 110))
    except PeersimError as error:
        message = Text.assemble(("Error: ", "bold red"), as_text(str(error)))
        Console(stderr=True).print(message, soft_wrap=True)
        raise typer.Exit(2) from None


def _options(base: ListOptions, given: dict[str, Any]) -> ListOptions:
    """`base` with whatever was given on the command line."""
    names = (field.name for field in fields(ListOptions))
    changes = {name: given[name] for name in names if given.get(name) not in (None, [])}
    changes["columns"] = {**base.columns, **dict(map(_role_and_header, given["column"] or ()))}
    if "balance" in changes:
        changes["balance"] = [
            name.strip() for names in given["balance"] for name in names.split(",")
        ]
    if given.get("no_sex_rule"):
        changes["sex_tolerance"] = None
    if "beta" in changes or "beta_by" in changes:
        changes = {"beta": None, "beta_by": None, **changes}
    return replace(base, **changes)


def _role_and_header(text: str) -> tuple[str, str]:
    role, _, header = (part.strip() for part in text.partition("="))
    if not role or not header:
        raise InputError(f'--column takes ROLE=HEADER, as in prior=Maths, not "{text}".')
    return role, header


def _classes(classes: int | None, sizes: str | None) -> int | list[int] | None:
    if sizes is None:
        return classes
    numbers = _numbers("--sizes", sizes, int)
    if classes not in (None, len(numbers)):
        raise InputError(f"--classes is {classes}, but --sizes gives {len(numbers)} classes.")
    return numbers


def _numbers(flag: str, text: str, kind: Callable[[str], Any]) -> list[Any]:
    try:
        return [kind(part) for part in text.split(",")]
    except ValueError:
        what = "whole numbers" if kind is int else "numbers"
        raise InputError(f'{flag} takes {what} with commas between them, not "{text}".') from None


def _finish(console: Console, lists: "school.ClassLists", out: Path | None) -> None:
    from peersim.school.lists import write_lists

    written, kept = write_lists(lists, out) if out else ((), ())
    console.print(lists)
    for copy in kept:
        console.print(Text(f"\nThe file that was there is kept as {copy}"), soft_wrap=True)
    if written:
        console.print(
            Text("\nWrote " + "\n  and ".join(map(str, written)), "bold green"), soft_wrap=True
        )
