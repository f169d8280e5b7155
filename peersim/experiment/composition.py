"""Hydra's side of the configuration: where the files are, the defaults, and its errors reworded."""

import re
from pathlib import Path
from typing import Any

from hydra.core.config_store import ConfigStore
from hydra.errors import MissingConfigException
from omegaconf import DictConfig, OmegaConf

from peersim.experiment.config import Config
from peersim.experiment.settings import as_plain, build, flatten, unknown_key

_PACKAGE = Path(__file__).resolve().parents[1]

CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"
"""Inside the package when installed from a wheel, and beside it in a clone."""

ConfigStore.instance().store("dataclass_defaults", as_plain(Config()))


def to_config(composed: DictConfig) -> Config:
    values: Any = OmegaConf.to_container(composed, resolve=True, throw_on_missing=True)
    return build(Config, values)


def explain(error: Exception) -> str:
    """One message for an error that Hydra or OmegaConf raised while composing."""
    text = str(error)
    if isinstance(error, MissingConfigException) and error.options:
        group, _, choice = str(error.missing_cfg_file).rpartition("/")
        return f'There is no {group} called "{choice}". Choose from: {", ".join(error.options)}.'
    if match := re.match(r"Could not override '([^']+)'", text):
        if match[1] == "experiment":
            return "Write +experiment=NAME, with the plus sign."
        known = flatten(as_plain(Config()))
        if any(match[1].startswith(f"{key}.") for key, value in known.items() if value == {}):
            return f"{match[1]} is a new entry, so write it with a plus sign: +{match[1]}=…"
        return unknown_key(match[1], known)
    if match := re.search(r"Missing mandatory value: (\S+)", text):
        return f"{getattr(error, 'full_key', match[1])} is required."
    override = getattr(error, "override", None)
    return f'Cannot read the override "{override}": {text}' if override else text
