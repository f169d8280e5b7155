"""The look that every figure shares."""

from typing import Any

import matplotlib
from cycler import cycler
from matplotlib.figure import Figure

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PURPLE, GREY = "#56B4E9", "#CC79A7", "#767676"
PALETTE = (BLUE, ORANGE, GREEN, VERMILION, SKY, PURPLE)
SEQUENTIAL, DIVERGING = "Blues", "PuOr"

PAGE_WIDTH = 7.5
"""Inches: the width of the report's text."""

_SETTINGS: Any = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    # A fixed title position is faster: otherwise matplotlib works it out on every drawing.
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=PALETTE),
    "legend.frameon": False,
    # Embed fonts as TrueType (42), because many journals refuse the default, Type 3.
    "pdf.fonttype": 42,
    # Labels come from users' files, where a pair of dollar signs is not a formula.
    "text.parse_math": False,
}


def figure_style() -> Any:
    """A context, or a decorator, under which figures are drawn and saved."""
    return matplotlib.rc_context(_SETTINGS)


def new_figure(height: float, width: float = PAGE_WIDTH) -> Figure:
    """A figure outside pyplot, so that nothing needs a screen or has to be closed."""
    return Figure(figsize=(width, height), layout="constrained")
