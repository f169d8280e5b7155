"""Refusing text that a config file leaves unquoted, where YAML has made something else of it."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from peersim.errors import InputError
from peersim.experiment.config.key_types import KeyType
from peersim.experiment.config.overrides import quote_override
from peersim.files.paths import home_spelled_out

_NUMBER_LIKE = re.compile(r"[-+]?[.\d]([\w.:+-]*[\w.])?")


def check_yaml_text(composed: DictConfig) -> None:
    """Raise if a text key of the running job is `202425` where its file says `2024_25`."""
    values, faults = OmegaConf.to_container(composed), list(_misread_sweeps())
    for path, package in _files():
        used: Any = values
        for part in filter(None, package.split(".")):
            used = used.get(part) if isinstance(used, dict) else None
        root = yaml.compose(path.read_text(encoding="utf-8"), yaml.SafeLoader)
        faults += [
            f"{path}, line {node.start_mark.line + 1}: YAML reads {node.value} as {_read(node)}. "
            f'Write it in quotes: "{node.value}".'
            for node in _misread(root, KeyType.of(package), used)
        ]
    if faults:
        raise InputError("\n".join(faults))


def _files() -> Iterator[tuple[Path, str]]:
    """The files that the job was composed from, each with the key under which it was placed."""
    launch, loader = HydraConfig.get(), GlobalHydra.instance().config_loader()
    sources = loader.get_sources()
    overrides = list(launch.overrides.task)
    for used in loader.compute_defaults_list(
        launch.job.config_name, overrides, RunMode.RUN
    ).defaults:
        name = str(used.config_path)
        source = next((source for source in sources if source.is_config(name)), None)
        if source and source.scheme() == "file":
            yield Path(source.path, f"{name.removesuffix('.yaml')}.yaml"), used.package or ""


def _misread(node: Any, kind: KeyType, used: Any) -> Iterator[yaml.Node]:
    """The nodes of text that were changed, unless a later value took their place in `used`."""
    if isinstance(node, yaml.MappingNode) and isinstance(used, dict):
        for name, value in node.value:
            if kind.is_dictionary and _is_changed(name) and _read(name) in used:
                yield name
            yield from _misread(value, kind.entry(name.value), used.get(_read(name)))
    elif isinstance(node, yaml.SequenceNode) and isinstance(used, list):
        for item, used_item in zip(node.value, used, strict=False):
            yield from _misread(item, kind.item(), used_item)
    elif kind.is_text and _is_changed(node) and _read(node) == used:
        yield node


def _is_changed(node: yaml.Node) -> bool:
    read = _read(node)
    return isinstance(read, bool) or (isinstance(read, int | float) and str(read) != node.value)


def _read(node: yaml.Node) -> Any:
    """A scalar as OmegaConf reads it, which takes more spellings for numbers than YAML does."""
    if not isinstance(node, yaml.ScalarNode):
        return None
    if node.style or not (node.tag.endswith(":bool") or _NUMBER_LIKE.fullmatch(node.value)):
        return node.value
    plain: Any = OmegaConf.to_container(OmegaConf.create(f"value: {node.value}"))
    return plain["value"]


def _misread_sweeps() -> Iterator[str]:
    launch: Any = HydraConfig.get()
    if launch.mode == RunMode.MULTIRUN:
        if home_spelled_out(folder := str(launch.sweep.dir)) != folder:
            yield (
                f"Hydra has made a folder called ~ here for the sweep. Give output_dir={folder} on "
                "the command line, where ~ is the home folder."
            )
        for key, values in (launch.sweeper.get("params") or {}).items():
            override = f"{key}={values}"
            quoted = quote_override(override)
            if "".join(quoted.split()) != "".join(override.split()):
                yield (
                    f"In hydra.sweeper.params, Hydra would change the text of {override}. "
                    f'Write {key}: "{quoted.partition("=")[2]}".'
                )
