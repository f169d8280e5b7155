"""Starting a private Ray that never leaves loopback, or joining the user's cluster."""

import os
import socket
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass

import psutil

from peersim.errors import InputError, PeersimError
from peersim.experiment.cluster import privacy
from peersim.experiment.cluster.cleanup import cleanup_if_killed

_TIMEOUT_SECONDS = 5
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
    # joblib counts the CPUs, because Ray's own count ignores the limits of Slurm and taskset.
    from joblib import cpu_count

    short = len(tempfile.gettempdir()) <= _LONGEST_TEMP_PATH or os.name == "nt"
    scratch = tempfile.TemporaryDirectory(
        prefix="ps", dir=None if short else "/tmp", ignore_cleanup_errors=True
    )
    with scratch as folder, cleanup_if_killed(folder), privacy.loopback_with_own_token():
        try:
            _start_head(folder, cpus or cpu_count())
            yield
        finally:
            _shut_down(folder)


def _start_head(folder: str, cpus: int, attempts: int = 3) -> None:
    try:
        privacy.start_head(folder, cpus)
    # If Ray's agents start too slowly, Ray raises a bare Exception, so no narrower class will do.
    except Exception as error:
        if attempts == 1:
            raise PeersimError(
                f"A local Ray did not start. Ray said: {error}\n"
                "If the machine is very busy, run the same command again when it is less so."
            ) from error
        _shut_down(folder)
        _start_head(folder, cpus, attempts - 1)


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
        privacy.connect(address)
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
        socket.create_connection((host.strip("[]"), int(port)), _TIMEOUT_SECONDS).close()
        if os.environ.get("RAY_USE_TLS", "0").lower() not in ("1", "true"):
            with grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]) as channel:
                grpc.channel_ready_future(channel).result(_TIMEOUT_SECONDS)
    except (OSError, grpc.FutureTimeoutError) as error:
        raise InputError(f"No Ray cluster answers at {address}. {way_out}") from error
