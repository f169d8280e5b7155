"""The one self-contained HTML page of a run."""

import base64
from collections.abc import Mapping, Sequence
from pathlib import Path

import jinja2

from peersim.files.problems import reading
from peersim.files.writing import write_text
from peersim.report.publishing import SavedSection
from peersim.report.sections import Decision

_OPENING_FIGURES = ("who_gains", "coverage", "effects_estimates", "friendship_heat_maps")
"""The page opens with the first of these that the run has drawn."""


def write_page(
    folder: Path,
    sections: Sequence[SavedSection],
    *,
    subtitle: str,
    simulated: bool,
    provenance: Mapping[str, str],
) -> None:
    """Write `report.html`. It opens with what to do, the verdict, a figure and the findings."""

    def image(name: str) -> str:
        path = folder / "figures" / f"{name}.png"
        with reading(path):
            png = path.read_bytes()
        return "data:image/png;base64," + base64.b64encode(png).decode()

    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("peersim.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    charts = {b.name: b for section in sections for b in section.blocks if b.kind == "chart"}
    decision = decision_of(sections)
    if decision and not decision.figures:
        # The evidence does not support the predicted gains, so their chart must not open the page.
        charts.pop("who_gains", None)
    page = templates.get_template("report.html").render(
        sections=sections,
        opening=next((charts[name] for name in _OPENING_FIGURES if name in charts), None),
        decision=decision,
        verdict=verdict_of(sections),
        findings=findings_of(sections),
        warnings=warnings_of(sections),
        subtitle=subtitle,
        simulated=simulated,
        provenance=provenance,
        image=image,
    )
    write_text(folder / "report.html", page)


def decision_of(sections: Sequence[SavedSection]) -> Decision | None:
    return next((section.decision for section in sections if section.decision), None)


def verdict_of(sections: Sequence[SavedSection]) -> list[str]:
    return [sentence for section in sections for sentence in section.verdict]


def findings_of(sections: Sequence[SavedSection]) -> list[str]:
    """The one behind the verdict, and then the others from the last step back."""
    ordered = sorted(sections, key=lambda section: bool(section.verdict))
    return [section.findings[0] for section in reversed(ordered) if section.findings]


def warnings_of(sections: Sequence[SavedSection]) -> list[str]:
    return list(dict.fromkeys(warning for section in sections for warning in section.warnings))
