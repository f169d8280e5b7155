"""A small process that clears up after a private Ray whose driver was killed.

Otherwise Ray's agents stay for a minute, and its folder, with any pupils' data that Ray spilled to
it, for good.
"""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil


@contextmanager
def cleanup_if_killed(folder: str) -> Iterator[None]:
    """If this process dies within the block, end the Ray that lives in `folder` and delete it."""
    process = subprocess.Popen(
        [sys.executable, "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        # In a session of its own, it survives Ctrl-C and signals to the driver's process group.
        start_new_session=True,
    )
    with process:
        assert process.stdin is not None
        with suppress(BrokenPipeError):
            os.write(process.stdin.fileno(), os.fsencode(folder))
        try:
            yield
        finally:
            process.kill()


def _is_part_of_ray_in(folder: Path, process: psutil.Process) -> bool:
    """Ray's processes overwrite their arguments and environment, but keep their logs open."""
    command = process.cmdline()[:3]
    if not any(word.startswith("ray::") or f"{os.sep}ray{os.sep}" in word for word in command):
        return False
    return any(Path(file.path).is_relative_to(folder) for file in process.open_files())


def _clear_up(folder: Path) -> None:
    ended = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if _is_part_of_ray_in(folder, process):
                process.kill()
                ended.append(process)
    psutil.wait_procs(ended, timeout=1)
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    # The read returns when the pipe closes, which only the driver's death brings about.
    if name := os.fsdecode(sys.stdin.buffer.read()):
        _clear_up(Path(name).resolve())
