"""Leavers, staff and test accounts."""

import datetime
import re
from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd

from peersim.files.problems import Problems, quoted
from peersim.files.spelling import plain, plain_header, tokens
from peersim.importing.columns.dates import looks_like_dates, read_dates
from peersim.importing.columns.numbers import is_missing
from peersim.importing.columns.words import YES_NO, translate
from peersim.importing.roster.left_out.findings import FEW, MOST_SHARE, Finding, Rows
from peersim.importing.roster.left_out.totals import any_of, bare
from peersim.importing.vocabulary import words


def accounts(table: Rows) -> Iterator[Finding]:
    """Test accounts, and leavers and adults who are known by what stands with their names."""
    names = table.names
    names = names.mask(names == "", table.ids)
    sure = names.map(lambda name: bool(_test_account().fullmatch(bare(name)))).astype(bool)
    perhaps = names.map(_may_be_test).astype(bool)
    # If most names look like test accounts, someone is trying peersim out, and all rows are kept.
    if (sure | perhaps).mean() <= 1 / 2:
        yield Finding(names.index[sure], "a test account", True)
        yield Finding(names.index[perhaps], "it may be a test account", False)
    remarked = names.map(_has_remark).astype(bool)
    yield Finding(names.index[remarked], "the name has a remark", False)
    titled = names.map(lambda name: len(tokens(name)) > 1 and _has_title(name)).astype(bool)
    if titled.mean() < MOST_SHARE:
        yield Finding(names.index[titled], "the name has a title", False)


def under_headings(table: Rows) -> Iterator[Finding]:
    """Rows below a line such as "Leavers"."""
    cells = table.sheet.cells
    lone = cells[(cells != "").sum(axis=1) == 1]
    for row, line in zip(lone.index, lone.to_numpy().tolist(), strict=True):
        if heads_others(heading := "".join(line)):
            below = cells.index[cells.index.get_indexer(pd.Index([row]))[0] :]
            yield Finding(below[:1], "a heading or a remark", True)
            yield Finding(below[1:], f"it stands below {quoted(heading)}", False)


def heads_others(title: str) -> bool:
    """Whether a sheet's name or a heading is that of people who are not to be placed."""
    return bare(title) in words("rows", "others")


def statuses(table: Rows) -> Iterator[Finding]:
    for finding in _by_columns(table):
        unsure = plain_header(finding.column or "") in words("headers", "unsure")
        said = finding.column == table.layout.chosen.get("status")
        yield finding._replace(sure=False) if unsure and not said else finding


def _by_columns(table: Rows) -> Iterator[Finding]:
    chosen = (
        table.layout.candidates("status", table.headers) if "status" in table.layout.chosen else ()
    )
    for header in table.headers:
        cells, name = table.sheet.cells[header], plain_header(header)
        if header in table.who.name_roles or header == table.who.id_header:
            continue
        if name in words("headers", "left") and looks_like_dates(cells):
            yield from _by_leaving_date(cells)
        elif header in table.traits and name not in words("headers", "status"):
            continue
        elif name in words("headers", "left") | words("headers", "staff"):
            yield from _by_answer(cells, gone=1)
        elif name in words("headers", "enrolled"):
            yield from _by_answer(cells, gone=0)
        else:
            yield from _by_status(cells, header in chosen)


def _by_value(cells: pd.Series, word: str, sure: bool) -> Finding:
    header = str(cells.name)
    reason = f"{quoted(header)} is {quoted(word)}"
    return Finding(cells.index[cells == word], reason, sure, f"{header}={word}", header)


def _by_answer(cells: pd.Series, gone: int) -> Iterator[Finding]:
    answers, strange = translate(cells, YES_NO | {"x": 1})
    yield Finding(cells.index[:0], "", False, column=str(cells.name))
    for word in cells[answers == gone].unique():
        yield _by_value(cells, word, True)
    if strange.mean() < MOST_SHARE:
        yield from (_by_value(cells, word, False) for word in cells[strange].unique())


def _by_status(cells: pd.Series, chosen: bool) -> Iterator[Finding]:
    """Leavers and staff by a status column. Under an unclear header they are only asked about."""
    counts = cells[~is_missing(cells)].value_counts()
    gone = [
        w
        for w in counts.index
        if plain_header(w) in words("rows", "leaver") | words("rows", "staff")
    ]
    here = [word for word in counts.index if plain_header(word) in words("rows", "current")]
    pupils = sum(counts[word] for word in here if plain(word) in words("headers", "pupil"))
    name = plain_header(str(cells.name))
    is_role = name in words("headers", "role") or pupils > len(cells) / 2
    if chosen or name in words("headers", "status") or (is_role and (gone or here)):
        if gone or here or chosen:
            yield Finding(cells.index[:0], "", False, column=str(cells.name))
        # A column of roles with mostly unknown values, such as "Mother" or "Sibling", describes a
        # child's family. "Guardian" or "Staff" there is then no sure reason to leave a row out.
        unknown = counts.drop([*gone, *here]).sum()
        if chosen or name in words("headers", "status") or unknown <= counts[here].sum():
            yield from (_by_value(cells, word, True) for word in gone)
        rare = counts.index[counts < MOST_SHARE * len(cells)]
        if gone or here or len(counts) <= FEW:
            yield from (_by_value(cells, word, False) for word in rare if word not in here)
    elif gone and "right" not in map(plain, counts.index):
        is_status = counts[here].sum() > len(cells) / 2
        if is_status or counts[gone].sum() < min(FEW + 1, MOST_SHARE * len(cells)):
            leavers = [w for w in gone if is_status or plain_header(w) in words("rows", "leaver")]
            yield from (_by_value(cells, w, False)._replace(column=None) for w in leavers)


def _by_leaving_date(cells: pd.Series) -> Iterator[Finding]:
    """Some systems give every pupil the year's last day, so then only an earlier day counts."""
    days = read_dates(cells, Problems("")).days
    usual = days.mode().max() if days.notna().mean() > MOST_SHARE else np.inf
    early, past = days < usual, days <= datetime.date.today().toordinal()
    header = str(cells.name)
    yield Finding(cells.index[early & past], f"{quoted(header)} has passed", True, column=header)
    yield Finding(cells.index[early], f"{quoted(header)} is set", False, column=header)


def _has_title(name: str) -> bool:
    return tokens(name)[0] in words("rows", "title")


def _has_remark(name: str) -> bool:
    """Whether a name has a remark, as in "Ann Lee (left)" or "Ann Lee - teacher"."""
    remarks = map(plain, re.split(r"[(\[（*]| [-–] ", name)[1:])
    return any(one in words("rows", "leaver") or one in words("rows", "staff") for one in remarks)


def _may_be_test(name: str) -> bool:
    """Whether a name could be a test account's. "Anna Test" is not: Test is also a surname."""
    parts = {bare(part) for part in tokens(name)} - {""}
    tests = parts & words("rows", "test")
    return bool(tests) and (tests == parts or not parts.isdisjoint(words("rows", "account")))


@cache
def _test_account() -> re.Pattern[str]:
    test, account = f"{any_of('test')}{{1,2}}", f"{any_of('account')}{{1,2}}"
    return re.compile(f"{test}{account}|{account}{any_of('of')}?{test}")
