"""Finding again the model with which a workbook's lists were made."""

from contextlib import suppress
from pathlib import Path

from peersim.errors import InputError
from peersim.network import load_model
from peersim.school.prediction import ModelOrigin, digest_of


def find_model(origin: ModelOrigin, workbook: Path) -> Path | None:
    """The workbook's model, if it is still in its old folder or in one beside the workbook."""
    # A network path is never followed: the workbook may come from anyone, and even checking that
    # the path exists would open a connection.
    if origin.folder is None or origin.folder.replace("\\", "/").startswith(("//", "/??/")):
        return None
    old = Path(origin.folder.replace("\\", "/"))
    for folder in (old, workbook.parent / old.name, workbook.parent / old.parent.name / old.name):
        with suppress(InputError, OSError, ValueError):
            if digest_of(load_model(folder)) == origin.digest:
                return folder
    return None
