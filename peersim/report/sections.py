"""What a step contributes to the report: sentences, tables and figures, in reading order."""

from dataclasses import dataclass

from matplotlib.figure import Figure

from peersim.report.tables import Table


@dataclass(frozen=True, eq=False)
class Chart:
    """A figure that is saved as `figures/NAME.png` and `.pdf`. The caption says how to read it.

    Its `caveat` is printed in the figure itself.
    """

    name: str
    caption: str
    figure: Figure
    caveat: str = ""


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class KeyFigure:
    """A number to show large, and the words that complete its sentence."""

    value: str
    meaning: str


@dataclass(frozen=True)
class Decision:
    """What to do, in a sentence, and why. It has `figures` only if it advises lists for gain."""

    action: str
    details: str
    figures: tuple[KeyFigure, ...] = ()


Block = str | Heading | Table | Chart
"""A `str` is a paragraph of plain text, which the page escapes."""


@dataclass(frozen=True, eq=False)
class Section:
    """One part of the report.

    Attributes:
        findings: The first is one sentence, with its uncertainty, for the top of the page and the
            terminal. The others open the section.
        warnings: Each says what it means for the reader, and what to do.
        verdict: Sentences that everything else depends on. They come first, and then this
            section's finding.
        caveat: What each of its tables and figures must say itself, since they get copied out.
        decision: What the page and the terminal advise.
    """

    title: str
    blocks: tuple[Block, ...]
    findings: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    verdict: tuple[str, ...] = ()
    caveat: str = ""
    decision: Decision | None = None
