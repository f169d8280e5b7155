"""The Hydra entry point: `python -m peersim.run +experiment=afga`."""

import os
import signal
import sys
from dataclasses import replace

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig
from omegaconf.errors import OmegaConfBaseException

from peersim.errors import InputError, PeersimError
from peersim.experiment.composition import CONF, explain, to_config


@hydra.main(config_path=str(CONF), config_name="config", version_base="1.3")
def _job(composed: DictConfig) -> None:
    config, variant = to_config(composed), ""
    if (launch := HydraConfig.get()).mode == RunMode.MULTIRUN:
        config = replace(config, output_dir=launch.runtime.output_dir)
        # Overrides that the command line holds as they are belong to every job of the sweep.
        variant = " ".join(item for item in launch.overrides.task if item not in sys.argv)

    from peersim.experiment.pipeline import run_experiment  # Slow, and not needed for a typo.

    run_experiment(config, variant=variant)


def main() -> int:
    os.environ["HYDRA_FULL_ERROR"] = "1"  # Hydra then raises errors instead of printing them.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        _job()
    except (HydraException, OmegaConfBaseException) as error:
        return _stop(explain(error), 2)
    except PeersimError as error:
        return _stop(str(error), 2 if isinstance(error, InputError) else 1)
    except KeyboardInterrupt:
        return _stop("Interrupted.", 130)
    return 0


def _stop(message: str, status: int) -> int:
    print(message, file=sys.stderr)
    return status


if __name__ == "__main__":
    sys.exit(main())
