"""A roster, rules and a model, whether they come as files or as Python values."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
import pyarrow as pa
from pandas.api.types import is_numeric_dtype

from peersim.assign.gains.groups import group_column
from peersim.errors import InputError
from peersim.files.grid import as_text, cell_text, to_frame
from peersim.files.paths import expand_home
from peersim.files.problems import listed, option
from peersim.files.sheet import Sheet, Sought, read_sheet
from peersim.importing.column_roles import Wanted
from peersim.importing.columns.headers import RULES
from peersim.importing.forms.headers import FORM
from peersim.importing.names.directory import Directory
from peersim.importing.roster.class_sheets import read_roster_file
from peersim.importing.roster.reading import Roster, roster_from, roster_layout
from peersim.importing.study.previous_ties import PREVIOUS_TIES
from peersim.network import FriendshipModel, load_model
from peersim.school.groups import columns_of
from peersim.school.options import ListOptions
from peersim.school.requests.reading import Requests, read_requests
from peersim.school.requests.ties import ties_of_year

Source: TypeAlias = str | Path | pd.DataFrame | Sheet
ModelSource = str | Path | FriendshipModel

_LAYOUTS: dict[str, Sought] = {"rules": RULES, "friends": FORM, "previous_ties": PREVIOUS_TIES}


def open_model(model: ModelSource | None) -> FriendshipModel | None:
    if model is None or isinstance(model, FriendshipModel):
        return model
    if not isinstance(model, str | os.PathLike):
        raise InputError(
            f"model is a friendship model or its folder, not a {type(model).__name__}. "
            "To search with a matrix of utilities of your own, use peersim.optimize."
        )
    return load_model(model)


def open_pupils(source: Source, options: ListOptions, place: str) -> Sheet:
    """The table of pupils in a file, or in a DataFrame that messages call `place`."""
    if isinstance(source, Sheet):
        return source
    if isinstance(source, pd.DataFrame):
        return _as_sheet(source, place)
    return read_roster_file(source, roster_layout(options.columns), options)


def open_requests(
    roster: Roster,
    options: ListOptions,
    rules: Source | None = None,
    friends: Source | None = None,
    class_names: Sequence[object] | None = None,
    **from_workbook: Any,
) -> Requests:
    """The rules of a rules file, of the roster's columns and of a friends file."""
    return read_requests(
        roster,
        options,
        rules=_open_table("rules", rules, options),
        friends=_open_table("friends", friends, options),
        class_names=class_names,
        **from_workbook,
    )


def open_ties(
    roster: Roster, options: ListOptions, source: Source | None
) -> tuple[pd.DataFrame | None, tuple[str, ...]]:
    """The previous ties that touch the roster's pupils, by id or by name, and notes on them."""
    if (sheet := _open_table("previous_ties", source, options)) is None:
        return None, ()
    problems = sheet.problems()
    return ties_of_year(sheet, Directory.of(roster), problems), tuple(problems.notes)


def understand(
    sheet: Sheet,
    model: FriendshipModel | None,
    options: ListOptions,
) -> tuple[Roster, dict[str, str]]:
    """The roster, and its column for each one that the model or an option names."""
    features, categories = (model.features, model.categories) if model else ((), {})
    grouping, codes = columns_of(options.group_rules, sheet.headers)
    wanted = [*features, *grouping]
    if model:
        wanted += [*map(group_column, options.protect), *filter(None, [options.beta_by])]
        _check_prior_scale(model, options)
    needed = [*wanted, "prior"] if model else wanted
    amounts = model.amounts if model else ()
    roster = roster_from(
        sheet,
        options,
        Wanted(names=needed, learned=features, amounts=amounts, categories=categories, codes=codes),
    )
    columns = dict(zip(wanted, roster.features, strict=False))
    if model and model.uses_ties and "previous_class" in roster.students:
        columns["previous_class"] = "previous_class"
    return roster, columns


def paths_of(*sources: object) -> tuple[Path, ...]:
    """The files among `sources`, which no output may replace."""
    return tuple(expand_home(s).absolute() for s in sources if isinstance(s, str | Path))


def without_class_role(options: ListOptions) -> ListOptions:
    columns = {r: name for r, name in options.columns.items() if r not in ("class", "class_id")}
    return replace(options, columns=columns)


def read_table(role: str, path: str | Path, options: ListOptions) -> Sheet:
    """The table in a file of "rules", "friends" or "previous_ties"."""
    sheet = getattr(options, _LAYOUTS[role].sheet_option)
    return read_sheet(path, sheet=sheet, encoding=options.encoding, layout=_LAYOUTS[role])


def _open_table(role: str, source: Source | None, options: ListOptions) -> Sheet | None:
    if source is None or isinstance(source, Sheet):
        return source
    if isinstance(source, pd.DataFrame):
        return _as_sheet(source, f"the {role.replace('_', ' ')}")
    return read_table(role, source, options)


def _check_prior_scale(model: FriendshipModel, options: ListOptions) -> None:
    if model.prior_scale == "raw" and options.prior_scale != "raw":
        raise InputError(
            "The model was trained on raw prior scores, so quantiles and ranks do not fit it. If "
            f"the roster has scores from the same test, pass {option('prior_scale', 'raw')}."
        )
    if model.prior_scale != "raw" and options.prior_scale == "raw":
        raise InputError(
            "The model was trained on quantiles of the prior, so raw values do not fit it. Pass "
            f"{option('prior_scale', 'score')} if higher is better, or "
            f"{option('prior_scale', 'rank')} if 1 is best."
        )


def _as_sheet(frame: pd.DataFrame, place: str) -> Sheet:
    """The frame as text, so that it is read exactly as a file is. Rows are its positions."""
    if frame.index.name is not None and frame.index.name not in frame:
        frame = frame.reset_index()
    headers = pd.Index([" ".join(str(name).split()) for name in frame.columns])
    if headers.has_duplicates:
        twice = listed(headers[headers.duplicated()].unique())
        raise InputError(f"{place} has more than one column {twice}. Rename all but one.")
    cells = to_frame([_as_text(column) for _, column in frame.items()], first_row=0)
    numeric = frozenset(headers[[is_numeric_dtype(kind) for kind in frame.dtypes]])
    return Sheet(
        cells=cells.set_axis(headers, axis=1), place=place, form="DataFrame", numeric=numeric
    )


def _as_text(column: pd.Series) -> pa.Array:
    values = column.astype(object).where(column.notna(), None)
    return as_text(pa.array([cell_text(value) for value in values.tolist()], pa.string()))
