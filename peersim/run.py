"""The Hydra entry point: `python -m peersim.run +experiment=afga`."""

import os
import signal
import sys
from collections.abc import Callable
from dataclasses import replace

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig
from omegaconf.errors import OmegaConfBaseException

from peersim.errors import InputError, PeersimError
from peersim.experiment.composition import CONF, explain, to_config
from peersim.streams import tolerate_any_text


def main() -> int:
    """Run the command line's jobs. A refused job of a sweep does not stop the others."""
    tolerate_any_text()
    statuses = []

    @hydra.main(config_path=str(CONF), config_name="config", version_base="1.3")
    def each_job(composed: DictConfig) -> None:
        statuses.append(_status_of(lambda: _run(composed)))

    os.environ["HYDRA_FULL_ERROR"] = "1"  # Hydra then raises errors instead of printing them.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return max([_status_of(each_job), *statuses])
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 130


def _run(composed: DictConfig) -> None:
    config, variant = to_config(composed), ""
    if (launch := HydraConfig.get()).mode == RunMode.MULTIRUN:
        config = replace(config, output_dir=launch.runtime.output_dir)
        swept = {text.partition("=")[0] for text in sys.argv if "," in text or "(" in text}
        chosen = [text for text in launch.overrides.task if text not in sys.argv]
        variant = " ".join(text for text in chosen if text.partition("=")[0] in swept)

    from peersim.experiment.pipeline import run_experiment  # Slow, and not needed for a typo.

    run_experiment(config, variant=variant)


def _status_of(action: Callable[[], None]) -> int:
    try:
        action()
    except (HydraException, OmegaConfBaseException) as error:
        print(explain(error), file=sys.stderr)
        return 2
    except PeersimError as error:
        print(error, file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
