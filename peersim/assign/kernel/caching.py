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
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, Self

import numba
import numpy as np
from llvmlite.binding import get_host_cpu_name
from numba.core.caching import FunctionCache

from peersim.errors import PeersimError

# Hands the choice to child processes: a local Ray's workers have a temporary home folder.
_INHERITED = "_PEERSIM_CACHE"


class KernelCache(FunctionCache):
    """Numba's cache of one function, in `cache_folder`."""

    def __init__(self, function: Callable[..., Any]) -> None:
        # The setting is read here alone, and is not meant for other libraries.
        config: Any = numba.config
        others = config.CACHE_LOCATOR_CLASSES
        config.CACHE_LOCATOR_CLASSES = f"{__name__}.{Locator.__name__}"
        try:
            super().__init__(function)
        finally:
            config.CACHE_LOCATOR_CLASSES = others

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Numba would first import all that it can compile, which takes longer than the rest."""
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


class Locator:
    """The methods that Numba asks of a cache locator."""

    def __init__(self, function: Callable[..., Any], source: str) -> None:
        self._line, self._py_file = function.__code__.co_firstlineno, source

    @classmethod
    def from_function(cls, function: Callable[..., Any], source: str) -> Self:
        return cls(function, source)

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
    """The first candidate that can be written, with whatever was compiled in those before it."""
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
    raise PeersimError(
        "There is no folder in which to keep the compiled search. "
        "Set NUMBA_CACHE_DIR to one that you can write to."
    )


def _fingerprint() -> str:
    sources = [path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py"))]
    # Unlike machines may share a home folder, and Numba does not lock its index of variants.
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
