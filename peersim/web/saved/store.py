"""The private folder: a sub-folder for each project, with its `project.json` and its uploads."""

import json
import re
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

from filelock import FileLock

from peersim.errors import InputError, PeersimError
from peersim.files.paths import expand_home
from peersim.files.problems import reading
from peersim.files.writing import atomic_path, write_bytes, writing
from peersim.school.record.schema import now
from peersim.web.saved.earlier import migrated
from peersim.web.saved.project import FORMAT, Project
from peersim.web.saved.uploads import file_name

_STATE, _FORMER_STATE, _PROJECTOR = "project.json", "project-format-1.json", ".projector"
_PROJECT, _UPLOAD = re.compile("lists-[0-9a-f]{16}"), re.compile("upload-[0-9a-f]{16}")


class Stale(PeersimError):
    """The project has changed since the tab last saw it."""


class Gone(PeersimError):
    """There is no such project."""


class Store:
    """Every change is made under a lock, so tabs and even servers can share a folder.

    Reading writes nothing, so work in a full or read-only folder can still be seen.
    """

    def __init__(self, folder: str | Path) -> None:
        self.folder = expand_home(folder).absolute()
        with writing(self.folder):
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        self._lock = FileLock(self.folder / ".lock")
        self._read: dict[str, tuple[object, Project]] = {}
        self._unsaved_projector: bool | None = None

    @property
    def projector(self) -> bool:
        """Whether the page hides marks and notes, in every window."""
        unsaved = self._unsaved_projector
        return (self.folder / _PROJECTOR).exists() if unsaved is None else unsaved

    @projector.setter
    def projector(self, on: bool) -> None:
        marker, self._unsaved_projector = self.folder / _PROJECTOR, on
        with suppress(OSError):
            if on:
                marker.touch()
            else:
                marker.unlink(missing_ok=True)
            self._unsaved_projector = None

    def names(self) -> list[str]:
        folders = (path.parent.name for path in self.folder.glob(f"*/{_STATE}"))
        return [name for name in folders if _PROJECT.fullmatch(name)]

    def create(self) -> str:
        name = f"lists-{secrets.token_hex(8)}"
        with writing(self.folder):
            (self.folder / name).mkdir(mode=0o700, parents=True)
        self._write(name, Project())
        return name

    def read(self, name: str, revision: int | None = None) -> Project:
        """`revision` is the one that the caller has seen; None takes any."""
        with ExitStack() as held, reading(file := self.home(name) / _STATE):
            # Reading takes the writers' lock, because Windows cannot replace a file that is being
            # read. If the lock file cannot be opened, the project is read without it.
            with suppress(OSError):
                held.enter_context(self._lock)
            if name not in self._read or self._read[name][0] != _stamp(file):
                self._read[name] = _stamp(file), _parse(file, file.read_bytes())
            project = self._read[name][1]
        if revision not in (None, project.revision):
            raise Stale(
                "These lists were changed in another tab, so your last step was not taken. This "
                "tab now shows the latest."
            )
        return project

    @contextmanager
    def editing(self, name: str, revision: int | None) -> Iterator[Project]:
        """The project, to be changed with `save`. Uploads that it no longer names are deleted."""
        with self._locked():
            project = self.read(name, revision)
            try:
                yield project
            finally:
                uploads = [one for one in self.home(name).iterdir() if _UPLOAD.fullmatch(one.name)]
                saved = self.read(name).model_dump_json() if uploads else ""
                for folder in (folder for folder in uploads if folder.name not in saved):
                    shutil.rmtree(folder, ignore_errors=True)

    def save(self, name: str, project: Project) -> Project:
        """Call it while editing."""
        project = project.but(revision=project.revision + 1, saved=now())
        self._keep_former(name)
        self._write(name, project)
        return project

    def add(self, name: str, files: Mapping[str, IO[bytes]]) -> str:
        """Copy files into a new folder of the project, while editing. Returns that folder."""
        folder = self.home(name) / f"upload-{secrets.token_hex(8)}"
        with writing(folder):
            folder.mkdir(mode=0o700)
        for given, content in files.items():
            with atomic_path(folder / file_name(given)) as scratch, scratch.open("wb") as file:
                shutil.copyfileobj(content, file)
        return folder.name

    def delete(self, name: str) -> None:
        with self._locked(), writing(self.folder / name):
            shutil.rmtree(self.home(name))
        self._read.pop(name, None)

    def home(self, name: str) -> Path:
        if not (_PROJECT.fullmatch(name) and (self.folder / name / _STATE).is_file()):
            raise Gone("These lists have been deleted.")
        return self.folder / name

    @contextmanager
    def _locked(self) -> Iterator[None]:
        with writing(self.folder):
            self._lock.acquire()
        try:
            yield
        finally:
            self._lock.release()

    def _keep_former(self, name: str) -> None:
        """Work of format 1 is migrated in memory. Its files stay when the new format is saved."""
        home, project = self.folder / name, self._read[name][1]
        if project.migrated_at == project.revision:
            with reading(home / _STATE):
                write_bytes(home / _FORMER_STATE, (home / _STATE).read_bytes())

    def _write(self, name: str, project: Project) -> None:
        write_bytes(file := self.folder / name / _STATE, project.model_dump_json().encode())
        self._read[name] = _stamp(file), project


def _stamp(file: Path) -> tuple[int, int, int]:
    """Each save makes a new file, so this changes even within one tick of the clock."""
    status = file.stat()
    return status.st_ino, status.st_mtime_ns, status.st_size


def _parse(file: Path, content: bytes) -> Project:
    try:
        stored = json.loads(content)
        if stored["format"] == 1:
            return migrated(stored, file.parent)
        if stored["format"] <= FORMAT:
            return Project.model_validate(stored)
    except (ValueError, LookupError, TypeError):
        raise InputError(
            f"{file} is damaged. Start again from the roster, or from a downloaded workbook."
        ) from None
    raise InputError(
        f"{file} has format {stored['format']}, and this peersim reads formats up to {FORMAT}. "
        "Upgrade peersim."
    )
