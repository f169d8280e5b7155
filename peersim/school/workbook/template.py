"""A workbook for a school to fill in with its pupils and its rules."""

from io import BytesIO
from pathlib import Path

import xlsxwriter

from peersim.assign.rules.kinds import KINDS
from peersim.errors import InputError
from peersim.files.paths import expand_home
from peersim.files.problems import listed, option
from peersim.files.sheet import read_sheets, sheet_names
from peersim.files.writing import write_bytes, writing
from peersim.importing.columns.headers import RULES
from peersim.school.sources import paths_of
from peersim.school.wording.summary import Column, Part
from peersim.school.workbook.page import NewPage, pages_of

_HELP, _ROSTER, RULES_SHEET = "How to fill this in", "Roster", "Rules"
_ROWS = 2_000
# Each column's header, its width, and what goes in it.
_PUPILS = (
    ("Student ID", 14, "The school's own number. Leave the column empty to go by names."),
    ("Name", 30, "The pupil's full name."),
    ("Sex", 10, "Female, male or other. Leave the column empty if it should not count."),
    ("Prior", 10, "Last year's mark, where higher is better. Leave a cell empty if it is unknown."),
    ("Support", 12, "An example of a column of your own. Rename it, and add any others."),
)
_RULES = (
    ("Rule", 14, "One of the rules below."),
    ("Pupil", 30, "The id or the name of the pupil whom the rule is about."),
    ("Other", 44, "Another pupil, or a class. Put a semicolon between several."),
)
_COMMANDS = (
    "peersim assign THIS-FILE.xlsx --classes 4 --prior-scale score --out lists.xlsx",
    "To name the classes, write --classes Red,Blue,Green. To spread a column evenly, add "
    "--balance Support. To limit a group, add --at-most Support=yes:2.",
)


def write_template(path: str | Path) -> Path:
    path = expand_home(path)
    with writing(path):
        if path.suffix.lower() != ".xlsx":
            raise InputError(f"{path} cannot hold the template. Name a file that ends in .xlsx.")
        if path.exists():
            raise InputError(f"{path} exists already, and may hold your work. Name another file.")
    content = BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as workbook:
        new_page = pages_of(workbook)
        _write_form(new_page, _ROSTER, _PUPILS, {"Sex": ["female", "male", "other"]})
        _write_form(new_page, RULES_SHEET, _RULES, {"Rule": list(KINDS)})
        _write_help(new_page)
    write_bytes(path, content.getvalue())
    return path


def rules_in_template(roster: object) -> Path | None:
    """The roster's own file, if that is a template with its sheet of rules."""
    if not isinstance(roster, str | Path):
        return None
    path = expand_home(roster)
    return path if {_HELP, RULES_SHEET} <= set(sheet_names(path)) else None


def unread_rules(roster: object, rules: object) -> tuple[str, ...]:
    """A warning if the roster's workbook has a sheet of rules, and is not given as the rules."""
    files = paths_of(roster)
    if not files or files == paths_of(rules) or len(sheet_names(files[0])) < 2:
        return ()
    found = [
        name
        for name, sheet in read_sheets(files[0], RULES).items()
        if len(sheet.cells) and RULES.recognised(sheet.headers) == len(RULES.required)
    ]
    text = f"The rules on the sheet {listed(found)} were not read. To use them, pass "
    return (f"{text}{option('rules', str(roster))}.",) if found else ()


def _write_form(
    new_page: NewPage,
    name: str,
    columns: tuple[tuple[str, int, str], ...],
    menus: dict[str, list[str]],
) -> None:
    page = new_page(name, [width for _, width, _ in columns])
    for at, (header, width, _) in enumerate(columns):
        page.put(0, at, header, "header")
        if header in menus:
            menu = {"validate": "list", "source": menus[header], "error_type": "warning"}
            page.sheet.data_validation(1, at, _ROWS, at, menu)
        elif header != "Prior":
            page.sheet.set_column(at, at, width, page.styles["string"])
    page.sheet.freeze_panes(1, 0)


def _write_help(new_page: NewPage) -> None:
    page = new_page(_HELP, [16, 78])
    page.sheet.hide_gridlines(2)
    page.sheet.activate()
    page.heading(_HELP, "title")
    page.paragraphs(
        [f"Put a row for each pupil on the sheet “{_ROSTER}”, and any rules on “{RULES_SHEET}”."]
    )
    for name, columns in ((_ROSTER, _PUPILS), (RULES_SHEET, _RULES)):
        # Each header is prefixed with its column's letter, as in "A: Rule", so that this help sheet
        # is not mistaken for the roster or the rules when the workbook is read.
        texts = {f"{chr(65 + at)}: {header}": text for at, (header, _, text) in enumerate(columns)}
        page.table(_table(f"The sheet “{name}”", "Column", texts))
    other = {"pupil": "Ben", "class": "Red"}
    meanings = {
        name: f"{kind.sentence.format(pupil='Ana', other=other[kind.other])}."
        for name, kind in KINDS.items()
    }
    page.table(_table("The rules, with Ana as the pupil", "Write", meanings))
    page.heading("Making the lists")
    page.paragraphs(_COMMANDS)


def _table(title: str, subject: str, texts: dict[str, str]) -> Part:
    return Part(
        title, (Column(subject, "text", [*texts]), Column("Meaning", "text", [*texts.values()]))
    )
