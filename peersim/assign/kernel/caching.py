"""Where the compiled kernel is kept: in the user's cache folder, under a hash of its source.

Every copy of the same code then shares one compilation, be it a clone, a read-only install or a
job unpacked on a cluster's node. Numba's own choice depends on the path of the source, watches
only the function's own file, and fails if the install and the home folder are both read-only.
"""

import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, Self

import numba
import numpy as np
from llvmlite.binding import get_host_cpu_name

# The environment variable that passes the chosen cache folder to child processes. A local Ray's
# workers have a temporary home folder, and would otherwise choose a different cache.
_INHERITED = "_PEERSIM_CACHE"


@contextmanager
def kernel_cache() -> Iterator[None]:
    """Functions that are decorated with `cache=True` in this block are cached in `cache_folder`.

    This is Numba's setting NUMBA_CACHE_LOCATOR_CLASSES. Other libraries keep their own value.
    """
    config: Any = numba.config
    others = config.CACHE_LOCATOR_CLASSES
    config.CACHE_LOCATOR_CLASSES = f"{__name__}.{Locator.__name__}"
    try:
        yield
    finally:
        config.CACHE_LOCATOR_CLASSES = others


def cache_files(function: Callable[..., Any]) -> list[Path]:
    return list(cache_folder().glob(f"*.{function.__name__}-*.nb[ic]"))


def discard(function: Callable[..., Any]) -> None:
    """Delete what is cached of a function, as far as the disk allows."""
    with suppress(OSError):
        for file in cache_files(function):
            file.unlink(missing_ok=True)


class Locator:
    """The methods that Numba asks of a cache locator."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._line = function.__code__.co_firstlineno

    @classmethod
    def from_function(cls, function: Callable[..., Any], source: str) -> Self:
        return cls(function)

    def get_cache_path(self) -> str:
        return str(cache_folder())

    def ensure_cache_path(self) -> None:
        cache_folder().mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> str:
        return cache_folder().name

    def get_disambiguator(self) -> str:
        return str(self._line)


@cache
def cache_folder() -> Path:
    """The first candidate that can be written, with whatever was compiled in those before it.

    If none can be written, the first is still read, and each process compiles what it lacks.
    """
    name, read_only = f"kernel-{_fingerprint()}", []
    for root in _candidates():
        folder = root.absolute() / name
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            read_only.append(folder)
            continue
        for other in read_only:
            _copy_compiled(other, folder)
        os.environ[_INHERITED] = str(folder.parent)
        return folder
    return read_only[0] if read_only else Path(os.devnull, name)


def _fingerprint() -> str:
    sources = [path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py"))]
    # Machines with different processors may share a home folder. Each kind gets its own cache,
    # because Numba does not lock the index that would list the code for all of them.
    setting = [numba.__version__, np.__version__, get_host_cpu_name()]
    return hashlib.sha256(repr([sources, setting]).encode()).hexdigest()[:12]


def _candidates() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "peersim")
    if inherited := os.environ.get(_INHERITED):
        yield Path(inherited)
    with suppress(RuntimeError):  # A container's user may have no home.
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "peersim")
    with suppress(OSError):
        yield _private_temporary_folder()


def _private_temporary_folder() -> Path:
    """Numba runs what it finds in its cache, so no other user may be able to write there."""
    if not hasattr(os, "getuid"):  # On Windows each user has a temporary folder of their own.
        return Path(tempfile.gettempdir(), "peersim-cache")
    folder = Path(tempfile.gettempdir(), f"peersim-cache-{os.getuid()}")
    with suppress(FileExistsError):
        folder.mkdir(mode=0o700)
    status = folder.lstat()
    if status.st_uid != os.getuid() or status.st_mode & 0o022:
        return Path(tempfile.mkdtemp(prefix="peersim-cache-"))
    return folder


def _copy_compiled(source: Path, target: Path) -> None:
    """Each file appears whole and a function's index last, as other processes may be reading."""
    with suppress(OSError):
        for index in source.glob("*.nbi"):
            if not (target / index.name).exists():
                for file in [*source.glob(f"{index.stem}.*.nbc"), index]:
                    partial = target / f"{file.name}.{os.getpid()}"
                    shutil.copyfile(file, partial)
                    partial.replace(target / file.name)
