"""Finding again the model with which a workbook's lists were made."""

from contextlib import suppress
from hashlib import sha256
from pathlib import Path

import numpy as np

from peersim.errors import InputError
from peersim.network import FriendshipModel, load_model
from peersim.school.prediction import ModelOrigin
from peersim.school.year_group import YearGroup


def origin_of(year: YearGroup) -> ModelOrigin | None:
    if (model := year.given_model) is None:
        return year.missing_model
    return ModelOrigin(digest_of(model), str(year.model_folder) if year.model_folder else None)


def digest_of(model: FriendshipModel) -> str:
    """A hash of the model's weights and β only, so that it stays the same in later releases."""
    digest = sha256(repr(model.effect and float(model.effect.beta)).encode())
    for member in (*model.choosing, *model.held_back):
        for name in sorted(member):
            digest.update(np.ascontiguousarray(member[name], dtype="<f8").tobytes())
    return digest.hexdigest()[:16]


def find_model(origin: ModelOrigin, workbook: Path) -> Path | None:
    """The workbook's model, if it is still in its old folder or in one beside the workbook."""
    # Even checking that a network path exists would open a connection.
    if origin.folder is None or origin.folder.replace("\\", "/").startswith(("//", "/??/")):
        return None
    old = Path(origin.folder.replace("\\", "/"))
    for folder in (old, workbook.parent / old.name, workbook.parent / old.parent.name / old.name):
        with suppress(InputError, OSError, ValueError):
            if digest_of(load_model(folder)) == origin.digest:
                return folder
    return None
