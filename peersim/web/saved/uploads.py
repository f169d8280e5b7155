"""Where a project keeps a file that awaits an answer, and its model."""

import re
from contextlib import suppress
from pathlib import Path

from peersim.errors import InputError
from peersim.files.naming import file_stems
from peersim.network import FriendshipModel, load_model
from peersim.school.prediction import ModelOrigin
from peersim.school.proposals.draft import Draft
from peersim.school.record.schema import Record
from peersim.school.workbook.model import find_model


def file_name(given: str) -> str:
    """The user's name for a file, which messages quote, without what a file system would refuse."""
    parts = last_part(given).strip(". ").rsplit(".", 1)
    return ".".join(file_stems([part])[part] for part in parts)


def last_part(path: str) -> str:
    return re.split(r"[/\\]", path)[-1]


def path_of(home: Path, draft: Draft) -> Path | None:
    """The draft's file, or for a model its folder."""
    if not draft.folder:
        return None
    folder = home / file_name(draft.folder)
    return folder if draft.role == "model" else folder / last_part(draft.name)


def model_of(home: Path, record: Record) -> FriendshipModel | None:
    """The project's own copy, which is found even after the project's folder has moved."""
    if not (record.model and record.model[1]):
        return None
    with suppress(InputError):
        return load_model(home / file_name(record.model[1]))
    # A project of format 1 that began from a workbook has no copy of the friendship model, so the
    # model is sought where the workbook said it was.
    found = find_model(ModelOrigin(*record.model), home)
    return load_model(found) if found else None
