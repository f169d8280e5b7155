"""The model folder: `model.json` describes the model and names the file of its weights.

That name derives from the weights, so replacing `model.json` swaps one whole model for another.
"""

import hashlib
import json
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

import numpy as np
import safetensors.numpy
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from peersim.data.peer_effect import PeerEffect
from peersim.errors import InputError
from peersim.files.paths import expand_home
from peersim.files.writing import refuse_locked, write_bytes, write_text
from peersim.network.circles.crowds import Crowds
from peersim.network.encoding import Encoding
from peersim.network.forms.definition import Weights
from peersim.network.makeup import Makeup
from peersim.network.sample import TrainingSample

FORMAT = 3
"""Format 2 lacks `form` and `trained_on`, and in `effect` the outcome's name, its direction and
`reason_against`. Format 1 also has no referee or weights for previous ties, nor the kind of its β.
`FriendshipModel` recognises the form of such a model by the names of its weights."""

_ROLES = ("choosing", "scoring")
_DESCRIPTION = "model.json"
_WEIGHTS = r"^weights-[0-9a-f]{16}\.safetensors$"
WAY_OUT = "Copy the whole `model` folder of a run again, or train a new model."


class _Description(BaseModel):
    # The interval of β in `effect` may have infinite ends. JSON has no number for those, so they
    # are written as strings.
    model_config = ConfigDict(ser_json_inf_nan="strings")

    format: int
    weights: str = Field(pattern=_WEIGHTS)
    label: str
    form: str = ""
    prior_scale: Literal["quantile", "raw"]
    simulated: bool
    trained_on: TrainingSample | None = None
    warnings: tuple[str, ...]
    effect: PeerEffect | None
    encoding: Encoding
    makeup: Makeup


_FIELDS = _Description.model_fields.keys() - {"format", "weights"}


def read_folder(path: str | Path) -> dict[str, Any]:
    """The fields of the model that the folder holds."""
    folder = expand_home(path)
    description = _read_description(folder)
    content = _read(folder / description.weights)
    if _file_name(content) != description.weights:
        raise InputError(f"{folder / description.weights} is damaged. {WAY_OUT}")
    tensors = safetensors.numpy.load(content)
    members = {role: _members(tensors, role) for role in _ROLES}
    crowds = [Crowds(description.encoding, **one) for one in _members(tensors, "crowds")]
    described = {name: getattr(description, name) for name in _FIELDS}
    referee = next(iter(_members(tensors, "referee")), None)
    return members | described | {"crowds": next(iter(crowds), None), "referee": referee}


def write_folder(path: str | Path, model: Mapping[str, Any]) -> None:
    parts = {role: model[role] for role in _ROLES}
    parts["crowds"] = [model["crowds"].weights] if model["crowds"] else []
    parts["referee"] = [model["referee"]] if model["referee"] else []
    content = safetensors.numpy.save(
        {
            f"{role}/{index}/{name}": np.ascontiguousarray(values, dtype=np.float64)
            for role, members in parts.items()
            for index, member in enumerate(members)
            for name, values in member.items()
        }
    )
    description = _Description(
        format=FORMAT, weights=_file_name(content), **{name: model[name] for name in _FIELDS}
    )
    folder = expand_home(path)
    refuse_locked(folder / _DESCRIPTION)
    write_bytes(folder / description.weights, content)
    write_text(folder / _DESCRIPTION, description.model_dump_json(indent=1) + "\n")
    for file in folder.iterdir():
        if re.match(_WEIGHTS, file.name) and file.name != description.weights:
            with suppress(OSError):  # An old weights file is never read, so it may be left behind.
                file.unlink()


def _file_name(content: bytes) -> str:
    return f"weights-{hashlib.sha256(content).hexdigest()[:16]}.safetensors"


def _read_description(folder: Path) -> _Description:
    file = folder / _DESCRIPTION
    if not file.exists():
        inner = folder / "model"
        hint = (
            f"Use {inner}." if (inner / _DESCRIPTION).exists() else "Give a run's `model` folder."
        )
        raise InputError(f"{folder} is not a model folder: it has no {_DESCRIPTION}. {hint}")
    try:
        stored = json.loads(_read(file))
        newer = stored["format"] > FORMAT
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{file} does not describe a peersim model. {WAY_OUT}") from error
    if newer:
        raise InputError(
            f"{folder} has model format {stored['format']}, and this peersim reads formats up to "
            f"{FORMAT}. Upgrade peersim."
        )
    try:
        return _Description.model_validate(stored)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        raise InputError(f'{file}, entry "{place}": {first["msg"]}. {WAY_OUT}') from error


def _read(file: Path) -> bytes:
    try:
        return file.read_bytes()
    except OSError as error:
        raise InputError(f"{file} cannot be read: {error.strerror}. {WAY_OUT}") from error


def _members(tensors: Weights, role: str) -> tuple[Weights, ...]:
    members: dict[int, dict[str, np.ndarray]] = {}
    for key in sorted(tensors):
        owner, index, name = key.split("/")
        if owner == role:
            members.setdefault(int(index), {})[name] = tensors[key]
    return tuple(members[index] for index in sorted(members))
