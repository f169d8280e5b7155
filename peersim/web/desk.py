"""What the page can ask for. Each method reads or changes one project, and returns a view."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any

from pydantic import ConfigDict, validate_call

from peersim.errors import InputError
from peersim.files.limits import MAX_BYTES, check_bytes
from peersim.files.problems import counted
from peersim.school.lists import class_lists
from peersim.web import choices, moves
from peersim.web.example import example_choices, example_files
from peersim.web.jobs import Jobs, Save
from peersim.web.opening import Opened, Reader
from peersim.web.project import Project, Role
from peersim.web.store import Gone, Store
from peersim.web.views import board, setup, words

View = dict[str, Any]
Files = Mapping[str, IO[bytes]]

_checked = validate_call(config=ConfigDict(arbitrary_types_allowed=True))
_CHOICES = {action.__name__: _checked(action) for action in choices.CHOICES}
_MOVES = {action.__name__: _checked(action) for action in moves.MOVES}
ACTIONS = (*_CHOICES, *_MOVES)


class Desk:
    """The saved projects, those that are open, and the searches that run on them."""

    def __init__(self, store: Store) -> None:
        self._store, self._reader, self._jobs = store, Reader(), Jobs()

    def home(self) -> View:
        projects = []
        for name in self._store.names():
            with suppress(Gone):
                projects.append({"id": name, **self._listing(name)})
        projects.sort(key=lambda project: project["saved"], reverse=True)
        return {"projects": projects, "folder": str(self._store.folder), "limit": MAX_BYTES}

    def _listing(self, name: str) -> View:
        try:
            project = self._store.read(name)
        except InputError as error:
            return {"title": "Lists that cannot be opened", "saved": "", "summary": str(error)}
        lists = counted(len(project.classes), "class") if project.placed else "no lists yet"
        return {"title": project.title, "saved": project.saved.isoformat(), "summary": lists}

    def start(self, roster: Files) -> View:
        with self._creating() as (name, project):
            self._add(name, project, "roster", roster)
        return {"id": name, "step": "board" if project.placed else "files"}

    def start_example(self) -> View:
        with self._creating() as (name, project):
            for role, files in example_files().items():
                self._add(name, project, role, files)
            example_choices(project)
        self.search(name, None, afresh=True)
        return {"id": name, "step": "board"}

    def delete(self, *names: str) -> View:
        for name in names or self._store.names():
            self._jobs.cancel(name)
            self._store.delete(name)
        self._reader.forget()
        return self.home()

    def open(self, name: str, revision: int | None = None) -> tuple[Project, Opened]:
        project = self._store.read(name, revision)
        return project, self._open(name, project)

    def view(self, name: str) -> View:
        """All but the board, which takes longer and is asked for when it is shown."""
        project, opened = self.open(name)
        about = {"id": name, "folder": str(self._store.folder / name), "board": None}
        return about | setup.view(project, opened) | {"job": self._job(name, running=True)}

    def progress(self, name: str) -> View:
        return {"job": self._job(name), "revision": self._store.read(name).revision}

    def upload(self, name: str, revision: int, role: Role, files: Files) -> View:
        with self._editing(name, revision) as project:
            self._add(name, project, role, files)
        return self.view(name)

    def act(self, name: str, revision: int, action: str, details: Mapping[str, Any]) -> View:
        if action in _CHOICES:
            with self._editing(name, revision) as project:
                said = _CHOICES[action](project, self._open(name, project), **details)
            return self.view(name) | {"said": said or ""}
        with self._editing(name, revision) as project:
            opened = self._open(name, project)
            before = opened.placement(project) if project.placed or action != "restore" else None
            said = _MOVES[action](project, opened, **details)
        if before is None or self._open(name, project) is not opened:
            return self.view(name) | {"said": said}
        shown = board.view(project, opened)
        effects = words.effects_of(opened.ready, before.labels, opened.placement(project).labels)
        return {"revision": project.revision, "board": shown, "said": said, "effects": effects}

    def search(self, name: str, revision: int | None, *, afresh: bool) -> View:
        then, opened = self.open(name, revision)

        def work(progress: Callable[[float], None]) -> Save:
            found = moves.search(then, opened, afresh, progress)

            def save() -> str:
                with self._editing(name, None) as now:
                    return moves.take_result(now, then, opened, found, afresh)

            return save

        title = "Making the lists" if afresh else "Improving the lists"
        return self._jobs.start(name, title, work).view()

    def cancel(self, name: str) -> View:
        self._jobs.cancel(name)
        return self.progress(name)

    def workbook(self, name: str, revision: int) -> bytes:
        project, opened = self.open(name, revision)
        lists = class_lists(opened.ready, opened.placement(project))
        with TemporaryDirectory(dir=self._store.folder / name) as folder:
            return lists.save(Path(folder, "lists.xlsx"))[0].read_bytes()

    def _open(self, name: str, project: Project) -> Opened:
        if "roster" not in project.files:
            raise Gone("The roster of these lists never arrived. Start again.")
        return self._reader.open(project, self._store.paths(name, project))

    def _job(self, name: str, running: bool = False) -> View | None:
        job = self._jobs.latest(name)
        return job.view() if job and (job.state == "running" or not running) else None

    def _add(self, name: str, project: Project, role: Role, files: Files) -> None:
        upload = self._store.add(name, files)
        path = self._store.path(name, role, upload)
        if role != "model":
            check_bytes(upload.name, path.stat().st_size)
        choices.add_file(project, role, upload, path)

    @contextmanager
    def _editing(self, name: str, revision: int | None) -> Iterator[Project]:
        with self._store.editing(name, revision) as project:
            yield project
            choices.first_classes(project, self._open(name, project))
            moves.seat_newcomers(project, self._open(name, project))

    @contextmanager
    def _creating(self) -> Iterator[tuple[str, Project]]:
        name = self._store.create()
        try:
            with self._editing(name, None) as project:
                yield name, project
        except Exception:
            self._store.delete(name)
            raise
