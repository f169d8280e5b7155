"""Small clean tables, and writers that save a table in each supported format."""

import csv
import io
import re

import openpyxl
import pandas as pd
import pyreadstat
import xlwt

from peersim.files.sheet import read_sheet
from peersim.importing.column_roles import Wanted
from peersim.importing.columns.headers import RULES
from peersim.importing.names.directory import Directory
from peersim.importing.names.finder import Finder
from peersim.importing.options import RosterOptions
from peersim.importing.roster.class_sheets import read_roster_file
from peersim.importing.roster.reading import roster_from, roster_layout
from peersim.importing.rules.reading import rules_from
from peersim.importing.study.sources import DataOptions, load_cohort

STUDENTS = """\
student_id,school_id,class_id,female,prior,outcome,randomized,language,support
007,Peña,1,1,0.66,1.25,1,Español,1
NA,Peña,1,0,0.125,-0.5,1,English,0
1003,Peña,2,1,,0.75,1,English,0
1004,Peña,2,0,0.9,,1,Français,
B01,St Mary's,1,,0.07,2.375,0,Español,1
B02,St Mary's,1,0,0.5,-1.125,0,,0
"""
IDS = ["007", "NA", "1003", "1004", "B01", "B02"]


def load(path, **options):
    return load_cohort(DataOptions(source="table", students=str(path), **options), 0)


def read_roster(path, *, features=(), numeric=(), categories=None, **reading):
    options = RosterOptions(**reading)
    sheet = read_roster_file(path, roster_layout(options.columns), options)
    wanted = Wanted(names=features, learned=numeric, categories=categories or {})
    return roster_from(sheet, options, wanted)


def rows_of(text):
    return list(csv.reader(io.StringIO(text)))


def text_of(rows, separator=",", **dialect):
    file = io.StringIO()
    csv.writer(file, delimiter=separator, **dialect).writerows(rows)
    return file.getvalue()


def with_column(rows, header, change, new_header=None):
    at = rows[0].index(header)
    cells = [new_header or header, *(change(row[at]) for row in rows[1:])]
    return [[*row[:at], cell, *row[at + 1 :]] for row, cell in zip(rows, cells, strict=True)]


def as_typed(cell):
    """What a spreadsheet stores when a cell is typed in, unless it has leading zeros."""
    if isinstance(cell, str) and re.fullmatch(r"-?(0|[1-9][0-9]{0,8})(\.[0-9]*[1-9])?", cell):
        return float(cell)
    return None if cell == "" else cell


def save_xlsx(path, sheets, change=None):
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append([as_typed(cell) for cell in row])
    if change:
        change(workbook)
    workbook.save(path)
    return path


def save_xls(path, sheets):
    workbook = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = workbook.add_sheet(name)
        for down, row in enumerate(rows):
            for across, cell in enumerate(row):
                sheet.write(down, across, as_typed(cell))
    workbook.save(str(path))
    return path


def save_ods(path, sheets):
    with pd.ExcelWriter(path, engine="odf") as writer:
        for name, rows in sheets.items():
            frame = pd.DataFrame(
                [dict(enumerate(map(as_typed, row))) for row in rows], dtype=object
            )
            frame.to_excel(writer, sheet_name=name, header=False, index=False)
    return path


def typed_frame(rows):
    columns = {}
    for header, *cells in zip(*rows, strict=True):
        typed = [as_typed(cell) for cell in cells]
        text = any(isinstance(cell, str) for cell in typed)
        columns[header] = pd.Series(cells if text else typed, dtype=object if text else float)
    return pd.DataFrame(columns)


WORKBOOKS = {"xlsx": save_xlsx, "xls": save_xls, "ods": save_ods}
FORMATS = ("csv", "tsv", *WORKBOOKS, "dta", "sav", "parquet")


def save(folder, rows, extension, name="table"):
    path = folder / f"{name}.{extension}"
    if extension in WORKBOOKS:
        WORKBOOKS[extension](path, {"Sheet1": rows})
    elif extension in ("csv", "tsv"):
        path.write_bytes(text_of(rows, "," if extension == "csv" else "\t").encode())
    elif extension == "parquet":
        typed_frame(rows).to_parquet(path)
    else:
        (pyreadstat.write_dta if extension == "dta" else pyreadstat.write_sav)(
            typed_frame(rows), path
        )
    return path


def read_rules(path, student_ids):
    sheet, finder = read_sheet(path, layout=RULES), Finder(Directory(student_ids))
    with finder.reporting():
        return rules_from(sheet, finder, None, sheet.problems())
