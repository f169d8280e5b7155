"""A table for readers, the numbers behind it, and its HTML and LaTeX."""

import html
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

_FIGURE = re.compile(r"[\s\d.,()\[\]%*+<>±∞∪−–—-]*(to[\s\d.,%+∞−-]+)?|yes|no", re.IGNORECASE)
_STARS = re.compile(r"(?<=\d)\*{1,3}$")
_LONG_TEXT = 45


@dataclass(frozen=True, eq=False)
class Table:
    """A table that is saved as `tables/NAME.csv`, `.tex` and `.html`.

    Attributes:
        cells: The text to show. The first column labels the rows; the index is not shown.
        tidy: The unrounded numbers, for the CSV file.
        groups: Headings over the columns after the first, each with how many it spans.
        rules: The positions of the rows that have a line above them.
        stars: Whether asterisks after a number mark significance, and so are raised.
    """

    name: str
    caption: str
    cells: pd.DataFrame
    tidy: pd.DataFrame
    note: str = ""
    groups: tuple[tuple[str, int], ...] = ()
    rules: tuple[int, ...] = ()
    stars: bool = False

    def to_html(self) -> str:
        """A `<table>`, with all text escaped and the classes `text`, `number`, `group`, `rule`."""
        kinds = ["text" if is_text else "number" for is_text in _text_columns(self)]
        lines = ["<table>", f"<caption>{html.escape(self.caption)}</caption>", "<thead>"]
        if self.groups:
            spans = (
                f'<th class="group" scope="colgroup" colspan="{span}">{html.escape(label)}</th>'
                if label
                else f'<td colspan="{span}"></td>'
                for label, span in self.groups
            )
            lines.append(f"<tr><td></td>{''.join(spans)}</tr>")
        heads = (
            f'<th class="{kind}" scope="col">{html.escape(str(head))}</th>'
            for kind, head in zip(kinds, self.cells.columns, strict=True)
        )
        lines += [f"<tr>{''.join(heads)}</tr>", "</thead>", "<tbody>"]
        for position, (label, *cells) in enumerate(_rows(self, html.escape, "<sup>{}</sup>")):
            opening = '<tr class="rule">' if position in self.rules else "<tr>"
            body = (
                f'<td class="{k}">{cell}</td>' for k, cell in zip(kinds[1:], cells, strict=True)
            )
            lines.append(f'{opening}<th class="text" scope="row">{label}</th>{"".join(body)}</tr>')
        lines.append("</tbody>")
        if self.note:
            note = f'<td class="text" colspan="{len(kinds)}">{html.escape(self.note)}</td>'
            lines.append(f"<tfoot><tr>{note}</tr></tfoot>")
        return "\n".join([*lines, "</table>", ""])

    def to_latex(self) -> str:
        """A `table` float for `\\input`, with all text escaped. It needs `booktabs`."""
        lines = [
            r"% Needs booktabs. With graphicx, a table that is too wide shrinks to fit.",
            r"\begin{table}[htbp]",
            r"\centering\small\providecommand{\resizebox}[3]{#3}",
            rf"\caption{{{escape_latex(self.caption)}}}",
            rf"\label{{tab:{re.sub(r'[^A-Za-z0-9]+', '-', self.name)}}}\smallskip",
            r"\sbox2{\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{{_latex_columns(self)}}}",
            r"\toprule",
            *_latex_groups(self.groups),
            " & ".join(escape_latex(str(head)) for head in self.cells.columns) + r" \\",
            r"\midrule",
        ]
        for position, row in enumerate(_rows(self, escape_latex, r"\rlap{{$^{{{}}}$}}")):
            lines += [r"\midrule"] * (position in self.rules) + [" & ".join(row) + r" \\"]
        lines += [r"\bottomrule", r"\end{tabular}}}\usebox2"]
        if self.note:
            width = r"\ifdim\wd2<0.6\linewidth 0.6\linewidth\else\wd2\fi"
            lines += [
                r"\par\smallskip",
                rf"\parbox{{{width}}}{{\footnotesize {escape_latex(self.note)}}}",
            ]
        return "\n".join([*lines, r"\end{table}", ""])

    _repr_html_ = to_html

    def __repr__(self) -> str:
        lines = (self.caption, self.cells.to_string(index=False, na_rep=""), self.note)
        return "\n".join(filter(None, lines))


def escape_latex(text: str) -> str:
    """Text that prints as it stands, under pdfLaTeX too."""
    text = re.sub(r"(?<![\w-])-(?=\d)", "−", unicodedata.normalize("NFC", text))
    return re.sub(r"-(?=-)", "-{}", "".join(map(_latex_character, text)))


def _rows(table: Table, escape: Callable[[str], str], raised: str) -> list[list[str]]:
    def render(text: str) -> str:
        stars = _STARS.search(text) if table.stars else None
        return escape(text[: stars.start()]) + raised.format(stars[0]) if stars else escape(text)

    return [[escape(label), *map(render, cells)] for label, *cells in _texts(table)]


def _texts(table: Table) -> list[list[str]]:
    rows = table.cells.itertuples(index=False, name=None)
    return [["" if pd.isna(cell) else str(cell) for cell in row] for row in rows]


def _columns(table: Table) -> list[list[str]]:
    rows = _texts(table)
    return [[row[position] for row in rows] for position in range(table.cells.shape[1])]


def _text_columns(table: Table) -> list[bool]:
    """Which columns are set flush left: the labels, and those that are mostly words."""
    words = [sum(not _FIGURE.fullmatch(cell) for cell in cells) for cells in _columns(table)]
    return [True, *(2 * count > len(table.cells) for count in words[1:])]


def _latex_columns(table: Table) -> str:
    def kind(is_text: bool, cells: list[str]) -> str:
        if max(map(len, cells), default=0) > _LONG_TEXT:
            return r"p{0.45\linewidth}"
        # Significance stars hang to the right of their number, so such columns get extra space.
        return "l" if is_text else r"c@{\hspace{1.8em}}" if table.stars else "c"

    return "".join(map(kind, _text_columns(table), _columns(table)))


def _latex_groups(groups: tuple[tuple[str, int], ...]) -> list[str]:
    heads, lines, first = [""], [], 2
    for label, span in groups:
        heads.append(rf"\multicolumn{{{span}}}{{c}}{{{escape_latex(label)}}}")
        lines += [rf"\cmidrule(lr){{{first}-{first + span - 1}}}"] * bool(label)
        first += span
    return [" & ".join(heads) + r" \\", *lines] if groups else []


_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
_SIGNS = "times div pm leq geq neq approx infty cup rightarrow cdot surd"
_LATEX = {
    **{sign: rf"\{sign}" for sign in "&%$#_{}"},
    # These are put in braces, or at the start of a row LaTeX would read them as an argument of the
    # line break (\\) before it.
    **{sign: f"{{{sign}}}" for sign in "[]*"},
    **{sign: f"${sign}$" for sign in "<>|"},
    **{
        sign: rf"$\{name}$"
        for signs, names in (
            ("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", _GREEK),
            ("×÷±≤≥≠≈∞∪→·√", _SIGNS),
        )
        for sign, name in zip(signs, names.split(), strict=True)
    },
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    "−": "$-$",
    "²": "$^2$",
}
# What pdfLaTeX can set with its default fonts, besides ASCII.
_ACCENTS = set("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327")
_TYPESET = set("ßæÆøØœŒłŁı¡¿–—‘’“”…°§€£")


def _latex_character(character: str) -> str:
    if character in _LATEX:
        return _LATEX[character]
    if character.isspace() or unicodedata.category(character).startswith("C"):
        return " "
    parts = unicodedata.normalize("NFD", character)
    accented = character < "\u0180" and parts[0].isascii() and set(parts[1:]) <= _ACCENTS
    if accented or character in _TYPESET:
        return character
    # XeLaTeX and LuaLaTeX print the character; pdfLaTeX would stop, so it gets the code point.
    return rf"{{\ifdefined\Umathchar {character}\else[U+{ord(character):04X}]\fi}}"
