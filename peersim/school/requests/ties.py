"""Previous ties for one year group, whose pupils a file may give by id or by name."""

from dataclasses import replace

import pandas as pd

from peersim.files.problems import Problems
from peersim.files.sheet import Sheet
from peersim.importing.names.directory import Directory
from peersim.importing.study.previous_ties import ties_from


def ties_of_year(sheet: Sheet, pupils: Directory, problems: Problems) -> pd.DataFrame:
    """The ties of which at least one end is to be placed. No other tie changes a utility."""

    def as_ids(cells: pd.Series) -> pd.Series:
        found = {text: pupils.find(text) for text in cells.unique() if text}
        unclear = [text for text, meant in found.items() if len(meant) > 1]
        problems.add_cells(cells[cells.isin(unclear)], "could be several pupils. Give the id.")
        known = {text: pupils.ids[meant[0]] for text, meant in found.items() if meant}
        return cells.map(lambda text: known.get(text, text))

    ids = pd.Series(pupils.ids[: pupils.placed], dtype="str")
    ties = ties_from(replace(sheet, cells=sheet.cells.apply(as_ids)), ids, problems)
    return ties[ties["student_id"].isin(ids) | ties["other_id"].isin(ids)]
