"""Starting a private Ray that never leaves loopback, or joining the user's cluster."""

import logging
import os
import secrets
import site
import socket
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest.mock import DEFAULT, patch

import psutil

from peersim.cores import allowed_cores
from peersim.errors import InputError, PeersimError
from peersim.experiment.cluster.cleanup import cleanup_if_killed
from peersim.experiment.environment import environment

_PATIENCE_SECONDS = 5
_LONGEST_TEMP_PATH = 12
"""Ray's sockets lie 85 characters below this folder, and their paths are limited to about 104."""


@dataclass(frozen=True, kw_only=True)
class ClusterOptions:
    """Where the work runs.

    Attributes:
        address: HOST:PORT of a Ray head, `auto` or `local`. Unset: `RAY_ADDRESS`, or else local.
        cpus: The CPUs of a local Ray, and the most actors in step 3. Unset: all that this
            process may use.
    """

    address: str | None = None
    cpus: int | None = None

    def __post_init__(self) -> None:
        if self.cpus is not None and self.cpus < 1:
            raise InputError(f"cpus must be at least 1, not {self.cpus}.")


def ray_session(options: ClusterOptions) -> AbstractContextManager[None]:
    """Connect to Ray for the length of a `with` block, and leave no process behind.

    A Ray that the calling program has already connected to is used as it is, and left running.
    """
    import ray

    if ray.is_initialized():
        return nullcontext()
    address = options.address or os.environ.get("RAY_ADDRESS") or "local"
    return _local_ray(options.cpus) if address == "local" else _existing_ray(address)


@contextmanager
def _local_ray(cpus: int | None) -> Iterator[None]:
    short = len(tempfile.gettempdir()) <= _LONGEST_TEMP_PATH or os.name == "nt"
    scratch = tempfile.TemporaryDirectory(
        prefix="ps", dir=None if short else "/tmp", ignore_cleanup_errors=True
    )
    with scratch as folder, cleanup_if_killed(folder), _loopback_with_own_token():
        try:
            _start_head(folder, cpus)
            yield
        finally:
            _shut_down(folder)


def _start_head(folder: str, cpus: int | None, attempts: int = 3) -> None:
    from ray._private.utils import get_num_cpus

    # Ray heeds a container's limit, but not the affinity that Slurm or taskset sets.
    cpus = cpus or max(1, min(allowed_cores(), int(get_num_cpus(True))))
    try:
        with _private_home(Path(folder)), _without_services():
            _connect("local", num_cpus=cpus, include_dashboard=False, _temp_dir=folder)
    # Ray gives its agents a fixed time to start, and raises the base class if they are late.
    except Exception as error:
        if attempts == 1:
            raise PeersimError(
                f"A local Ray did not start. Ray said: {error}\n"
                "If the machine is very busy, run the same command again when it is less so."
            ) from error
        _shut_down(folder)
        _start_head(folder, cpus, attempts - 1)


def _connect(address: str, **settings: Any) -> None:
    import ray

    # Under `uv run`, Ray would send the whole working folder, pupils' files too, to every node.
    with _ray_constant("RAY_ENABLE_UV_RUN_RUNTIME_ENV", False):
        ray.init(address, logging_level=logging.ERROR, log_to_driver=False, **settings)


def _ray_constant(name: str, value: bool) -> AbstractContextManager[object]:
    """Ray reads its settings from the environment on import, which may have happened already."""
    return patch(f"ray._private.ray_constants.{name}", value)


def _without_services() -> AbstractContextManager[object]:
    """Leave out three processes that serve only a shared cluster. `ray.init` has no such option."""
    starters = ("start_api_server", "start_monitor", "start_log_monitor")
    return patch.multiple("ray._private.node.Node", **dict.fromkeys(starters, DEFAULT))


def _private_home(home: Path) -> AbstractContextManager[None]:
    """Keep the head from asking the cloud metadata addresses which provider it runs on.

    It does so even with usage statistics off, unless `~/ray_bootstrap_config.yaml` exists. On
    Windows `~` is USERPROFILE.
    """
    (home / "ray_bootstrap_config.yaml").write_text("{}\n")
    homes = {"HOME": str(home), "USERPROFILE": str(home)}
    return environment(homes | {"PYTHONUSERBASE": site.getuserbase()})


@contextmanager
def _loopback_with_own_token() -> Iterator[None]:
    from ray._raylet import AuthenticationTokenLoader  # type: ignore[attr-defined]

    variables = {
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
    }
    AuthenticationTokenLoader.instance().reset_cache()
    try:
        with environment(variables), _ray_constant("ENABLE_RAY_CLUSTER", False):
            yield
    finally:
        AuthenticationTokenLoader.instance().reset_cache()


def _shut_down(folder: str) -> None:
    """Stop Ray, and the agents and workers that would take seconds to notice."""
    import ray

    family: list[psutil.Process] = []
    for child in psutil.Process().children():
        with suppress(psutil.Error):
            if folder in " ".join(child.cmdline()):
                family += [child, *child.children(recursive=True)]
    ray.shutdown()
    for process in family:
        with suppress(psutil.Error):
            process.kill()


@contextmanager
def _existing_ray(address: str) -> Iterator[None]:
    import ray
    from ray.exceptions import AuthenticationError

    if address != "auto":
        _check_reachable(address)
    try:
        _connect(address)
    except AuthenticationError as error:
        raise InputError(
            f"The Ray cluster at {address} did not accept this machine's token. "
            "Set RAY_AUTH_TOKEN or RAY_AUTH_TOKEN_PATH to the cluster's."
        ) from error
    except (ConnectionError, RuntimeError) as error:
        raise InputError(f"Could not join the Ray cluster at {address}: {error}") from error
    try:
        yield
    finally:
        ray.shutdown()


def _check_reachable(address: str) -> None:
    """Fail in seconds, where `ray.init` would retry for minutes."""
    import grpc

    way_out = (
        "Set cluster.address (or RAY_ADDRESS) to HOST:PORT of the Ray head, usually port 6379, or "
        "to `local`. To use a dashboard's address, submit a job with jobs/submit.py."
    )
    host, _, port = address.rpartition(":")
    if "://" in address or not host or not port.isdecimal() or int(port) > 65535:
        raise InputError(f'"{address}" is not the address of a Ray head. {way_out}')
    try:
        socket.create_connection((host.strip("[]"), int(port)), _PATIENCE_SECONDS).close()
        if os.environ.get("RAY_USE_TLS", "0").lower() not in ("1", "true"):
            with grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]) as channel:
                grpc.channel_ready_future(channel).result(_PATIENCE_SECONDS)
    except (OSError, grpc.FutureTimeoutError) as error:
        raise InputError(f"No Ray cluster answers at {address}. {way_out}") from error
