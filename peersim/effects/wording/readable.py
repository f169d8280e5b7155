"""Step 2's results as a short summary, for a terminal and for a notebook."""

import html
import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from peersim.effects.channels.regression import Estimate
from peersim.effects.channels.thirds import Thirds
from peersim.effects.channels.variants import Variant
from peersim.effects.headline import Headline
from peersim.effects.wording.labels import p_cell

_WIDTH = 96


@dataclass(frozen=True, kw_only=True)
class Readable:
    """A title, a paragraph, a table of `estimates` by label, and further paragraphs."""

    title: str
    verdict: str
    estimates: Mapping[str, Estimate | Headline]
    notes: Sequence[str]

    def text(self) -> str:
        table = self._table().to_string() if self.estimates else ""
        opening, *notes = (textwrap.fill(text, _WIDTH) for text in (self.verdict, *self.notes))
        return "\n\n".join(filter(None, (self.title, opening, table, *notes)))

    def html(self) -> str:
        opening, *notes = (f"<p>{html.escape(text)}</p>" for text in (self.verdict, *self.notes))
        title = f"<p><strong>{html.escape(self.title)}</strong></p>"
        return "\n".join([title, opening, self._table().to_html(border=0), *notes])

    def _table(self) -> pd.DataFrame:
        rows = {label: _cells(estimate) for label, estimate in self.estimates.items()}
        return pd.DataFrame.from_dict(rows, orient="index")


def about_outcomes(outcomes: Mapping[str, Variant]) -> str:
    each = "; ".join(f"{name}, {p_cell(one.p_holm) or 'none'}" for name, one in outcomes.items())
    return f"Holm's p, which allows for testing every outcome: {each}."


def about_thirds(thirds: Thirds) -> str:
    p_value = thirds.linearity_p
    test = "needs more schools" if p_value is None else f"has p {p_cell(p_value)}"
    return (
        "The rows by thirds give, for pupils of each third, the effect of having all friends in "
        f"the lowest or highest third, and not in the middle one. The test of linearity {test}."
    )


def _cells(estimate: Estimate | Headline) -> dict[str, str]:
    row = estimate.row()
    return {
        "Estimate": _number(row["estimate"]),
        "Std. error": _number(row["std_error"]),
        "95% interval": str(estimate.confidence_set or "none"),
        "p": p_cell(row["p_value"]),
        "Pupils": f"{estimate.nobs:,}",
    }


def _number(value: float) -> str:
    return "" if math.isnan(value) else f"{value:z.3f}".replace("-", "−")
