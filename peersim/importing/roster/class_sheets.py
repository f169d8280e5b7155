"""A roster's file as one table, also if its workbook has a sheet for each old class."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import pandas as pd

from peersim.files.problems import Problems, listed, option, quoted
from peersim.files.questions import Choice, Question
from peersim.files.sheet import Sheet, merged_by_header, read_sheet, read_sheets, sheet_names
from peersim.files.spelling import matching, plain, plain_header, tokens
from peersim.importing.columns.headers import RULES, Layout, several
from peersim.importing.options import ReadingOptions
from peersim.importing.roster.identity import Identity, identify
from peersim.importing.roster.left_out.statuses import heads_others
from peersim.importing.vocabulary import words

OLD_CLASS = "previous class"
# Two sheets that share more than this fraction of their pupils are versions of one list.
_MOST_SHARED = 0.1
# A cell with more characters than this holds a sentence, not a name.
_LONGEST_NAME = 35


def read_roster_file(path: str | Path, layout: Layout, options: ReadingOptions) -> Sheet:
    """`options.sheet` may name one sheet, several as in "6A+6B", or "all"."""
    layout, names = replace(layout, keeps_remarks=True), sheet_names(path)
    asked = several(options.sheet or "", names)
    every = options.sheet == "all" and not matching("all", names)
    if len(names) < 2 or (options.sheet is not None and not asked and not every):
        return read_sheet(path, sheet=options.sheet, encoding=options.encoding, layout=layout)
    written = read_sheets(path, layout)
    sheets = {name: sheet for name, sheet in written.items() if not sheet.cells.empty}
    who = {name: identify(s, layout, s.headers, Problems("")) for name, s in sheets.items()}
    lists = [
        name
        for name, sheet in sheets.items()
        if (who[name].id_header or who[name].name_roles) and not _holds_rules(sheet)
    ]
    chosen = (
        lists if every else [name for name in asked if name in sheets] or _alike(sheets, layout)
    )
    if not chosen:
        return read_sheet(path, layout=layout)
    pupils = {name: _pupils(sheets[name], who[name]) for name in sheets}
    if len(chosen) > 1 and options.sheet is None:
        _refuse_doubt(Path(path).name, {name: pupils[name] for name in chosen})
    whole = sheets[chosen[0]]
    if len(chosen) > 1:
        whole = _stacked(Path(path).name, {name: sheets[name] for name in chosen}, who, layout)
    known = {part for name in chosen for pupil in pupils[name] for part in pupil}
    unread = [name for name in sheets if name not in chosen and not _holds_rules(sheets[name])]
    if options.sheet is None:
        # The user is warned of each unread sheet that is not prose, since it may list pupils, such
        # as a class without a row of headers.
        others = [name for name in unread if name in lists or not _is_prose(sheets[name])]
        rest = {name: sheet for name, sheet in written.items() if name not in chosen + others}
        if texts := {name: sheet for name, sheet in rest.items() if not _holds_rules(sheet)}:
            whole = _with_remarks(whole, (who[name] for name in chosen), texts)
    else:
        new = (n for n in unread if any(any(p) and not known & {*p} - {""} for p in pupils[n]))
        others = list(new)
    if not others:
        return whole
    note = (
        f"Not read as part of the roster: the sheet{'s' * (len(others) > 1)} {listed(others, 40)}. "
        "If one lists more pupils, give it the same headers, and pass "
        f"{option('sheet', '+'.join([*chosen, others[0]]))}."
    )
    warnings = (*whole.warnings, note) if options.sheet is None else whole.warnings
    return replace(whole, notes=(*whole.notes, note), warnings=warnings)


def _with_remarks(roster: Sheet, who: Iterable[Identity], texts: Mapping[str, Sheet]) -> Sheet:
    """Warn of the sheets of free text that name a pupil, since they may ask for something."""
    # ASCII words of a name are sought as whole words of at least three letters, to avoid chance
    # matches. Others are sought anywhere, since Chinese and Japanese put no spaces around a name.
    named = {word for one in who for name in one.names["name"] for word in tokens(name)}
    sought = [f" {w} " if w.isascii() else w for w in named if len(w) > 1 + w.isascii()]
    warnings = tuple(
        f"The sheet {quoted(name)} may speak of pupils. Free text is not read, so state any rule "
        "in it as a rule."
        for name, sheet in texts.items()
        if _has_any(sheet, sought)
    )
    return replace(roster, notes=roster.notes + warnings, warnings=roster.warnings + warnings)


def _has_any(sheet: Sheet, sought: Iterable[str]) -> bool:
    cells = " ".join([*sheet.headers, *sheet.cells.to_numpy().flat])
    text = f" {' '.join(tokens(cells))} "
    return any(word in text for word in sought)


def _is_prose(sheet: Sheet) -> bool:
    longest = [max(map(len, row)) for row in sheet.cells.to_numpy().tolist()]
    return sum(length > _LONGEST_NAME for length in longest) > len(longest) / 4


def _alike(sheets: Mapping[str, Sheet], layout: Layout) -> list[str]:
    """The sheets that fit a roster best, and those that have mostly the same columns."""
    merits = {n: 0 if _holds_rules(s) else layout.recognised(s.headers) for n, s in sheets.items()}
    best = [name for name, merit in merits.items() if merit == max(merits.values()) > 0]
    columns = {name: set(_meanings(sheet, layout).values()) for name, sheet in sheets.items()}
    return [
        name
        for name, own in columns.items()
        if name in best or (merits[name] > 1 and len(own & columns[best[0]]) > len(own) * 2 / 3)
    ]


def _holds_rules(sheet: Sheet) -> bool:
    return RULES.recognised(sheet.headers) == len(RULES.roles)


def _meanings(sheet: Sheet, layout: Layout) -> dict[str, str]:
    """What makes a column the same on two sheets: its role, or else its header."""
    found = ((role, layout.candidates(role, sheet.headers)) for role in layout.roles)
    roles = {headers[0]: role for role, headers in found if len(headers) == 1}
    return {header: roles.get(header) or plain(header) or header for header in sheet.headers}


def _pupils(sheet: Sheet, who: Identity) -> list[tuple[str, str]]:
    """The id and the plain name of each row."""
    return list(zip(who.ids(sheet), who.names["name"].map(plain), strict=True))


def _refuse_doubt(place: str, pupils: Mapping[str, list[tuple[str, str]]]) -> None:
    """Ask before joining sheets, unless they hold different pupils and are named as classes."""
    names = list(pupils)
    rows = pd.Series([name or id_ for own in pupils.values() for id_, name in dict.fromkeys(own)])
    rows = rows[~rows.isin(words("rows", "summary") | words("rows", "summary_or_name"))]
    years = [name for name in names if _is_year(name)]
    classes = [name for name in names if not heads_others(name)]
    if rows.duplicated().sum() > _MOST_SHARED * len(rows) or len(years) > 1 or classes != names:
        problems = Problems(place)
        choices = [Choice(f"read {quoted(name)}", {"sheet": name}) for name in names]
        choices.append(Choice("they are one year group", {"sheet": "+".join(names)}))
        if classes != names and len(classes) > 1:
            choices.insert(0, Choice(f"read {listed(classes)}", {"sheet": "+".join(classes)}))
        problems.ask(
            Question(
                text=f"the sheets {listed(names)} could each be the roster.", choices=(*choices,)
            ),
            f"Say which with {option('sheet', choices[0].changes['sheet'])}, or "
            f"{option('sheet', 'all')} if they are the classes of one year group.",
        )
        problems.raise_if_any()


def _is_year(name: str) -> bool:
    """Whether a sheet is named after a year, as "Year 7" and "2025" are and "Year 7 B" is not."""
    bare = plain_header(name)
    word = re.fullmatch(r"(\D+)\d{1,2}|\d{1,2}(?:st|nd|rd|th)?(\D+)", bare)
    return bool(re.search(r"(19|20)\d\d$", bare) and bare.isdigit()) or bool(
        word and (word[1] or word[2]) in words("rows", "year") - ({"g", "y"} if word[2] else set())
    )


def _stacked(
    place: str, sheets: Mapping[str, Sheet], who: Mapping[str, Identity], layout: Layout
) -> Sheet:
    spelling: dict[str, str] = {}
    parts, notes = [], [f"The sheets {listed(sheets, 40)} were read as one roster."]
    ids = pd.concat([who[name].ids(sheet).drop_duplicates() for name, sheet in sheets.items()])
    names = pd.concat([who[name].names["name"] for name in sheets])
    restarting = ids[ids != ""].duplicated().mean() > _MOST_SHARED >= names.duplicated().mean()
    for name, sheet in sheets.items():
        meanings, cells, header = _meanings(sheet, layout), sheet.cells, who[name].id_header
        if restarting and header is not None and header not in who[name].name_roles:
            own = cells[header]
            cells = cells.assign(**{header: own.mask(own.str.contains("[0-9]"), f"{name}-" + own)})
        rows = [f"{row} of sheet {quoted(name)}" for row in cells.index]
        part = replace(sheet, cells=cells.set_axis(rows))
        if len(set(meanings.values())) == len(meanings):
            part = part.renamed({h: spelling.setdefault(role, h) for h, role in meanings.items()})
        if "previous_class" not in meanings.values():
            part.cells[spelling.setdefault("previous_class", OLD_CLASS)] = name
        parts.append(part)
        notes += sheet.notes
    if restarting:
        notes.append("The ids start again on each sheet, so each has its sheet's name before it.")
    return Sheet(
        cells=pd.concat(part.cells for part in parts).fillna("").astype("str"),
        place=place,
        form="workbook",
        numeric=frozenset().union(*(part.numeric for part in parts)),
        shown_cells=merged_by_header(part.shown_cells for part in parts),
        notes=tuple(notes),
        warnings=tuple(text for sheet in sheets.values() for text in sheet.warnings),
    )
