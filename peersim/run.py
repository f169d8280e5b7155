"""The Hydra entry point: `python -m peersim.run +experiment=afga`."""

import os
import re
import signal
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from pathlib import Path

try:
    import hydra
except ModuleNotFoundError:
    sys.exit(
        "Experiments need Hydra, PyTorch, Ray and MLflow, which the small install leaves out. To "
        "add them, run this in the peersim folder: pip install -c constraints.txt ."
    )

from hydra.core.hydra_config import HydraConfig
from hydra.errors import ConfigCompositionException, HydraException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from peersim.errors import InputError, PeersimError
from peersim.experiment.config.composition import explain, to_config
from peersim.experiment.config.overrides import decode_names, quote_arguments
from peersim.experiment.config.yaml_text import check_yaml_text
from peersim.experiment.tracking.passwords import hide_password, without_password
from peersim.files.paths import CONF
from peersim.streams import tolerate_any_text


def main() -> int:
    """Run the command line's jobs. A refused job of a sweep does not stop the others."""
    tolerate_any_text()
    statuses: list[int] = []

    @hydra.main(config_path=str(CONF), config_name="config", version_base="1.3")
    def each_job(composed: DictConfig) -> None:
        statuses.append(1)
        statuses[-1] = _status_of(lambda: _run(composed))

    os.environ["HYDRA_FULL_ERROR"] = "1"  # Hydra then raises errors instead of printing them.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return max([_status_of(lambda: _launch(each_job)), *statuses])
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 130
    except (OSError, UnicodeDecodeError, YAMLError) as error:
        if statuses:  # A job had begun, so this is not about the files that Hydra uses.
            raise
        print(explain(error), file=sys.stderr)
        return 2


def _launch(hydra_main: Callable[[], None]) -> None:
    """Call Hydra, which reads `sys.argv`, with the text in it quoted."""
    program, *typed = sys.argv
    try:
        sys.argv = [program, *quote_arguments(typed)]
        hydra_main()
    except ConfigCompositionException as error:
        # Hydra calls a value with commas ambiguous in a single run, so retry with it quoted as
        # text. This cannot be known beforehand, since a config file too can turn sweeps on.
        if not str(error).startswith("Ambiguous value"):
            raise
        sys.argv = [program, *quote_arguments(typed, sweeps=False)]
        hydra_main()
    finally:
        sys.argv = [program, *typed]


def _run(composed: DictConfig) -> None:
    _remove_stored_password(composed)
    check_yaml_text(composed)
    config, launch = to_config(composed), HydraConfig.get()
    if launch.mode == RunMode.MULTIRUN:
        config = replace(config, output_dir=launch.runtime.output_dir)
    # The overrides make the MLflow run's name, which is cut short if long. So those that a sweep
    # varies (they are not in sys.argv as they stand) go first, then the rest, last typed first.
    overrides = sorted(launch.overrides.task, key=lambda text: text not in sys.argv)[::-1]

    # This import is slow, so it waits until the config has been checked for mistakes.
    from peersim.experiment.pipeline import run_experiment

    run_experiment(config, overrides=[_shown(text) for text in overrides])


def _remove_stored_password(composed: DictConfig) -> None:
    """Hydra copies a sweep's config and command line into its folder, which users share."""
    if (launch := HydraConfig.get()).mode == RunMode.MULTIRUN:
        stated = str(OmegaConf.select(composed, "tracking.uri"))
        if any(without_password(uri) != uri for uri in [stated, *_typed_uris()]):
            Path(launch.sweep.dir, "multirun.yaml").unlink(missing_ok=True)


def _typed_uris() -> list[str]:
    found = (re.match(r"[+~]*tracking(?:=.*?uri\s*:|\.ur\w*=)(.*)", text) for text in sys.argv)
    return [match[1].strip("'\"} ") for match in found if match]


def _shown(text: str) -> str:
    """What Hydra says of the command line, with names as typed and no password."""
    return reduce(hide_password, _typed_uris(), decode_names(text))


def _status_of(action: Callable[[], None]) -> int:
    try:
        action()
    except (HydraException, OmegaConfBaseException) as error:
        print(_shown(explain(error)), file=sys.stderr)
        return 2
    except PeersimError as error:
        print(error, file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
