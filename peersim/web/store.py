"""The private folder: a sub-folder for each project, with its `project.json` and its uploads."""

import json
import os
import re
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from filelock import FileLock

from peersim.errors import InputError, PeersimError
from peersim.files.paths import expand_home
from peersim.files.problems import reading
from peersim.files.writing import atomic_path, writing
from peersim.web.project import FORMAT, Project, Role, Upload

_STATE = "project.json"
_PROJECT, _UPLOAD = re.compile("lists-[0-9a-f]{16}"), re.compile("[0-9a-f]{16}")


class Stale(PeersimError):
    """The project has changed since the tab last saw it."""


class Gone(PeersimError):
    """There is no such project."""


class Store:
    """Every change reads the disk under a lock, so tabs and even servers can share a folder."""

    def __init__(self, folder: str | Path) -> None:
        self.folder = expand_home(folder).absolute()
        with writing(self.folder):
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        self._lock = FileLock(self.folder / ".lock")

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
        with self._locked(), reading(file := self._home(name) / _STATE):
            project = _parse(file, file.read_bytes())
        if revision not in (None, project.revision):
            raise Stale(
                "These lists were changed in another tab, so your last step was not taken. This "
                "tab now shows the latest."
            )
        return project

    @contextmanager
    def editing(self, name: str, revision: int | None) -> Iterator[Project]:
        """The project, which is saved if the block succeeds."""
        with self._locked():
            project = self.read(name, revision)
            in_use = {upload.folder for upload in project.files.values()}
            try:
                yield project
                project.advance()
                self._write(name, project)
                in_use = {upload.folder for upload in project.files.values()}
            finally:
                for folder in self._home(name).iterdir():
                    if _UPLOAD.fullmatch(folder.name) and folder.name not in in_use:
                        shutil.rmtree(folder, ignore_errors=True)

    def add(self, name: str, files: Mapping[str, IO[bytes]]) -> Upload:
        """Copy files into the project. Call it while editing, and put the result in `files`."""
        folder = self._home(name) / secrets.token_hex(8)
        with writing(folder):
            folder.mkdir(mode=0o700)
            for given, content in files.items():
                with (folder / _file_name(given)).open("wb") as file:
                    shutil.copyfileobj(content, file)
                    _flush(file)
        return Upload(name=_file_name(next(iter(files))), folder=folder.name)

    def path(self, name: str, role: Role, upload: Upload) -> Path:
        """The file, or for a model its folder."""
        folder = self.folder / name / upload.folder
        return folder if role == "model" else folder / _file_name(upload.name)

    def paths(self, name: str, project: Project) -> dict[Role, Path]:
        return {role: self.path(name, role, upload) for role, upload in project.files.items()}

    def delete(self, name: str) -> None:
        with self._locked(), writing(self.folder / name):
            shutil.rmtree(self._home(name))

    def _home(self, name: str) -> Path:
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

    def _write(self, name: str, project: Project) -> None:
        with atomic_path(self.folder / name / _STATE) as scratch, scratch.open("wb") as file:
            file.write(project.model_dump_json().encode())
            _flush(file)


def _parse(file: Path, content: bytes) -> Project:
    try:
        stored = json.loads(content)
        if stored["format"] <= FORMAT:
            return Project.model_validate(stored)
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"{file} is damaged. Start again from the roster, or from a downloaded workbook."
        ) from None
    raise InputError(
        f"{file} has format {stored['format']}, and this peersim reads formats up to {FORMAT}. "
        "Upgrade peersim."
    )


def _flush(file: IO[bytes]) -> None:
    """Without this, a power cut could keep the new name and lose the content."""
    file.flush()
    os.fsync(file.fileno())


def _file_name(given: str) -> str:
    """The user's name for a file, which messages quote, without what a file system would refuse."""
    name = re.sub(r'[\x00-\x1f<>:"|?*]', "_", re.split(r"[/\\]", given)[-1]).strip(". ")
    return name.encode(errors="replace")[-200:].decode(errors="ignore") or "upload"
