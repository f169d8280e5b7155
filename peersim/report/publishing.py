"""Saving a section's tables and figures, and keeping what the page needs of it as plain data."""

import textwrap
from dataclasses import dataclass, replace
from io import BytesIO
from pathlib import Path
from typing import Any, Literal

import pandas as pd
from markupsafe import escape
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from peersim.files.writing import write_bytes, write_csv, write_text
from peersim.report.sections import Block, Chart, Decision, Heading, Section
from peersim.report.style import GREY, figure_style
from peersim.report.tables import Table

_STAMP = "Simulated data"
_DPI = 160
_CHARACTERS_AN_INCH = 16


@dataclass(frozen=True)
class SavedBlock:
    """`text` is the paragraph, the heading, the table's HTML or the figure's caption."""

    kind: Literal["paragraph", "heading", "table", "chart"]
    text: str
    name: str = ""


@dataclass(frozen=True)
class SavedSection:
    """A `Section` whose tables and figures are on disk."""

    title: str
    blocks: tuple[SavedBlock, ...]
    findings: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    verdict: tuple[str, ...] = ()
    decision: Decision | None = None


def save_section(section: Section, folder: Path, *, simulated: bool) -> SavedSection:
    """Write `tables/` and `figures/`. Each file has the caveat, and says if it is simulated."""
    blocks = tuple(
        _save_block(block, folder, simulated, section.caveat) for block in section.blocks
    )
    return SavedSection(
        section.title, blocks, section.findings, section.warnings, section.verdict, section.decision
    )


def save_rows(path: Path, rows: pd.DataFrame, *, simulated: bool, caveat: str = "") -> None:
    """Write a CSV file whose labels survive when rows are copied out of it."""
    rows = rows.assign(simulated=simulated)
    write_csv(path, rows.assign(caveat=caveat) if caveat else rows)


def _save_block(block: Block, folder: Path, simulated: bool, caveat: str) -> SavedBlock:
    if isinstance(block, Table):
        return _save_table(block, folder / "tables", simulated, caveat)
    if isinstance(block, Chart):
        return _save_chart(block, folder / "figures", simulated, caveat)
    if isinstance(block, Heading):
        return SavedBlock("heading", block.text)
    return SavedBlock("paragraph", block)


def _save_table(table: Table, folder: Path, simulated: bool, caveat: str) -> SavedBlock:
    table = replace(table, note=f"{caveat} {table.note}".strip())
    if simulated:
        table = replace(table, caption=f"{table.caption.rstrip('.')} ({_STAMP.lower()})")
    markup = table.to_html()
    head = f'<!doctype html>\n<meta charset="utf-8">\n<title>{escape(table.caption)}</title>\n'
    write_text(folder / f"{table.name}.html", head + markup)
    write_text(folder / f"{table.name}.tex", table.to_latex())
    save_rows(folder / f"{table.name}.csv", table.tidy, simulated=simulated, caveat=caveat)
    return SavedBlock("table", markup, table.name)


def _save_chart(chart: Chart, folder: Path, simulated: bool, caveat: str) -> SavedBlock:
    figure, caveat = chart.figure, f"{caveat} {chart.caveat}".strip()
    with figure_style():
        if simulated:
            figure.text(1, 0, _STAMP, ha="right", va="top", color=GREY, size=8)
        if caveat:
            lines = textwrap.fill(caveat, int(_CHARACTERS_AN_INCH * figure.get_figwidth()))
            figure.text(0.01, 0, f"\n{lines}", ha="left", va="top", size=8, linespacing=1.3)
        box = _lay_out(figure)
        _save_figure(figure, folder / f"{chart.name}.png", box, dpi=_DPI)
        _save_figure(figure, folder / f"{chart.name}.pdf", box, metadata={"CreationDate": None})
    return SavedBlock("chart", chart.caption, chart.name)


def _lay_out(figure: Figure) -> Bbox:
    """Fix the layout and give the box around it. Left to `savefig`, each file is drawn twice."""
    FigureCanvasAgg(figure)
    figure.set_dpi(_DPI)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)
    return figure.get_tightbbox().padded(0.1)


def _save_figure(figure: Figure, path: Path, box: Bbox, **options: Any) -> None:
    # Drawn in memory, since the PDF writer can hide a full disk behind an error of its own.
    content = BytesIO()
    figure.savefig(content, format=path.suffix[1:], bbox_inches=box, **options)
    write_bytes(path, content.getvalue())
