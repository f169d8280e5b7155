"""Keeping Ray from sending anything off the machine. Only this module uses Ray's private parts.

Ray has no public switch for most of this. Before allowing another release of Ray, run
tests/experiment/test_main_job.py, which traces every connection that the main job opens.
"""

import logging
import secrets
import site
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

from peersim.experiment.environment import environment


def connect(address: str, **settings: Any) -> None:
    """`ray.init`, which under `uv run` would send the working folder and its data to every node."""
    import ray

    with _switched_off("RAY_ENABLE_UV_RUN_RUNTIME_ENV"):
        ray.init(address, logging_level=logging.ERROR, log_to_driver=False, **settings)


def start_head(folder: str, cpus: int) -> None:
    """Start a local Ray that keeps its logs, and any data that it spills to disk, in `folder`."""
    with without_cloud_requests(Path(folder)):
        connect("local", num_cpus=cpus, include_dashboard=False, _temp_dir=folder)


def without_cloud_requests(home: Path) -> AbstractContextManager[None]:
    """Stop two requests that a head makes even with usage statistics off.

    It asks the cloud metadata addresses which provider it runs on, unless it finds the file
    `~/ray_bootstrap_config.yaml`. It also reports to Ray's makers that statistics are off.
    """
    (home / "ray_bootstrap_config.yaml").write_text("{}\n")
    return environment(
        {
            "HOME": str(home),
            "USERPROFILE": str(home),  # This is `~` on Windows.
            # With HOME changed, this keeps the packages in the user's real home importable.
            "PYTHONUSERBASE": site.getuserbase(),
            "RAY_USAGE_STATS_REPORT_URL": "nowhere",
        }
    )


@contextmanager
def loopback_with_own_token() -> Iterator[None]:
    """A Ray started in this block listens only on loopback, and admits only this program."""
    from ray._raylet import AuthenticationTokenLoader  # type: ignore[attr-defined]

    variables = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0", "RAY_AUTH_TOKEN": secrets.token_hex(32)}
    AuthenticationTokenLoader.instance().reset_cache()
    try:
        with environment(variables), _switched_off("ENABLE_RAY_CLUSTER"):
            yield
    finally:
        AuthenticationTokenLoader.instance().reset_cache()


@contextmanager
def _switched_off(setting: str) -> Iterator[None]:
    """Ray reads its settings from the environment on import, which may have happened already."""
    from ray._private import ray_constants

    before = getattr(ray_constants, setting)
    setattr(ray_constants, setting, False)
    try:
        yield
    finally:
        setattr(ray_constants, setting, before)
