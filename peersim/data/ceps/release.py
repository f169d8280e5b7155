"""The Stata files of the CEPS release, joined into a row a pupil."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from peersim.data.ceps.options import CepsVariable
from peersim.errors import InputError
from peersim.files.formats.statistical import read_metadata, read_variables
from peersim.files.grid import cell_text
from peersim.files.limits import check_bytes, check_shape
from peersim.files.problems import Problems, counted, listed

IDS = ("student_id", "school_id", "class_id", "later_class")


def read_release(
    folder: Path, variables: Mapping[str, CepsVariable], problems: Problems
) -> dict[str, pd.DataFrame]:
    """Each file's variables, lined up with the pupils of wave 1; NaN where it has no row."""
    paths = _find_files(folder, {variable.file for variable in variables.values()})
    frames = {file: _read_file(path, file, variables, problems) for file, path in paths.items()}
    problems.raise_if_any()
    if "w2teacher" in frames:
        teachers, homeroom = frames["w2teacher"], variables["homeroom"]
        frames["w2teacher"] = teachers[
            teachers[homeroom.names[0]].between(*homeroom.ones or (1, 1))
        ]
    first = frames[variables["student_id"].file]
    joined: dict[str, pd.DataFrame] = {}
    # The pupils' own files go first, since they hold the ids that lead to the others.
    for file in sorted(frames, key=lambda file: _link(file) != "student_id"):
        link = variables[_link(file)]
        ids = (first if _link(file) == "student_id" else joined[link.file])[link.names[0]]
        rows = _one_row_each(frames[file], link.names[0], file, paths[file].name, problems)
        joined[file] = rows.reindex(ids).set_axis(first.index)
    problems.raise_if_any()
    return joined


def _link(file: str) -> str:
    """The id on which a file is joined."""
    if file.endswith("teacher"):
        return "class_id" if file.startswith("w1") else "later_class"
    return "school_id" if file.endswith("principal") else "student_id"


def _find_files(folder: Path, files: set[str]) -> dict[str, Path]:
    if not folder.is_dir():
        raise InputError(f"data.path={folder} is not a folder. Name the one with the .dta files.")
    present: dict[str, Path] = {}
    for pattern in ("*", "*/*", "*/*/*"):
        for path in sorted(folder.glob(f"{pattern}.[dD][tT][aA]")):
            present.setdefault(path.stem.lower(), path)
    paths = {
        file: found
        for file in sorted(files)
        if (found := present.get(f"ceps{file}en") or present.get(f"ceps{file}cn"))
    }
    if missing := sorted(files - paths.keys()):
        names = ", ".join(f"ceps{file}EN.dta" for file in missing)
        raise InputError(
            f"{folder} lacks {names} (the CN files would do too). Unpack both waves of the "
            "Stata release there, under their own names."
        )
    return paths


def _read_file(
    path: Path, file: str, variables: Mapping[str, CepsVariable], problems: Problems
) -> pd.DataFrame:
    used = {
        name: role for role, item in variables.items() if item.file == file for name in item.names
    }
    used[variables[_link(file)].names[0]] = _link(file)
    check_bytes(path.name, path.stat().st_size)
    layout = read_metadata(path, "Stata")
    check_shape(path.name, layout.number_rows or 0, len(used))
    stored = {name.lower(): name for name in layout.column_names}
    if missing := [name for name in used if name.lower() not in stored]:
        for name in missing:
            problems.add(
                f'{path.name} has no variable "{name}". If your release calls it otherwise, '
                f"pass 'data.ceps.variables.{used[name]}.names=[NAME]'."
            )
        return pd.DataFrame()
    usecols = [stored[name.lower()] for name in used]
    # The survey's files hold text in GBK, of which gb18030 is a superset, unless they have been
    # converted to Unicode.
    read = read_variables(path, "Stata", "gb18030", only=usecols)
    problems.notes += read.notes
    columns = {name: read.frame[stored[name.lower()]] for name in used}
    return pd.DataFrame(
        {
            name: _ids(column) if used[name] in IDS else _numbers(column, path.name, problems)
            for name, column in columns.items()
        }
    )


def _ids(column: pd.Series) -> pd.Series:
    text = pd.Series([cell_text(value).strip() for value in column.tolist()], dtype="str")
    return text.mask(text == "")


def _numbers(column: pd.Series, place: str, problems: Problems) -> pd.Series:
    values = pd.to_numeric(column, errors="coerce").astype(float)
    text = column[values.isna() & column.notna() & (column != "")]
    if len(text):
        problems.add(
            f'variable "{column.name}" of {place} holds text ({listed(text.unique(), 3)}), '
            "where numeric codes are expected. Use the release as it was downloaded."
        )
    return values


def _one_row_each(
    frame: pd.DataFrame, key: str, file: str, place: str, problems: Problems
) -> pd.DataFrame:
    frame = frame.dropna(subset=key)
    if file == "w2teacher":
        # A homeroom teacher who also teaches a subject can have a row for each.
        frame = frame.drop_duplicates()
    repeated = frame[key].duplicated(keep=False)
    ids = frame.loc[repeated, key].unique()
    if len(ids) and file == "w2teacher":
        problems.note(
            f"Teacher controls are missing for {counted(len(ids), 'class')} with several "
            "homeroom teachers."
        )
    elif len(ids):
        problems.add(
            f"{place} has several rows for {key} {listed(ids, 5)}. "
            "Use the release as it was downloaded."
        )
    return frame[~repeated].set_index(key, drop=False)
