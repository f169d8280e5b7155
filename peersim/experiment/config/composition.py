"""Hydra's side of the configuration: the defaults, and its errors reworded."""

import re
from itertools import accumulate
from typing import Any

from hydra.core.config_store import ConfigStore
from hydra.errors import HydraException, MissingConfigException
from omegaconf import DictConfig, OmegaConf
from yaml import YAMLError

from peersim.experiment.config.key_types import KeyType
from peersim.experiment.config.overrides import decode_names
from peersim.experiment.config.schema import Config
from peersim.experiment.config.settings import as_plain, build, flatten, unknown_key

ConfigStore.instance().store("dataclass_defaults", as_plain(Config()))


def to_config(composed: DictConfig) -> Config:
    values: Any = OmegaConf.to_container(composed, resolve=True, throw_on_missing=True)
    return build(Config, _with_decoded_names(values))


def explain(error: Exception) -> str:
    """One message for an error that Hydra or OmegaConf raised before a job began."""
    text = str(error)
    if isinstance(error, OSError) and not isinstance(error, HydraException):
        return f"Cannot use {error.filename or 'a file'}: {error.strerror or text}."
    if isinstance(error, UnicodeDecodeError):
        return "A config file is not in UTF-8. Save it again with that encoding."
    if isinstance(error, YAMLError):
        return f"A config file is not valid YAML: {text}"
    if isinstance(error, MissingConfigException) and error.options:
        group, _, choice = str(error.missing_cfg_file).rpartition("/")
        return f'There is no {group} called "{choice}". Choose from: {", ".join(error.options)}.'
    if match := re.match(r"Could not override '([^']+)'", text):
        if match[1] == "experiment":
            return "Write +experiment=NAME, with the plus sign."
        message = unknown_key(match[1], flatten(as_plain(Config())))
        if _takes_new_entries(match[1]):
            message += f" To add it as a new entry, write +{match[1]}=…"
        return message
    if match := re.search(r"Missing mandatory value: (\S+)", text):
        return f"{getattr(error, 'full_key', match[1])} is required."
    override = getattr(error, "override", None)
    return f'Cannot read the override "{override}": {text}' if override else text


def _takes_new_entries(key: str) -> bool:
    """Whether the key lies inside a dictionary of the config, rather than among fixed fields."""
    parents = accumulate(key.split(".")[:-1], KeyType.entry, initial=KeyType.of(""))
    return any(parent.is_dictionary for parent in parents)


def _with_decoded_names(values: Any) -> Any:
    if not isinstance(values, dict):
        return values
    decoded: dict[str, Any] = {}
    for key, value in values.items():
        name = decode_names(str(key))
        # An entry may come twice: plainly from a config file, and under its encoded name from the
        # command line. The two are merged, and the later one wins.
        decoded[name] = _merged(decoded.get(name), _with_decoded_names(value))
    return decoded


def _merged(old: Any, new: Any) -> Any:
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return new
    return old | {key: _merged(old.get(key), value) for key, value in new.items()}
