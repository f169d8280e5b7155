"""What the page can ask for. Each method reads or changes one project, and returns a view."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

from pydantic import TypeAdapter

from peersim.assign.rules.conflicts import RuleConflict
from peersim.errors import InputError
from peersim.files.limits import MAX_BYTES, check_bytes
from peersim.files.problems import counted
from peersim.school import searching
from peersim.school.facts.costs import rule_costs
from peersim.school.lists import class_lists, workbook_of
from peersim.school.proposals.draft import Draft, Proposal, Role
from peersim.school.record.messages import Refusal
from peersim.school.record.reading import identified
from peersim.school.record.schema import Record, Version
from peersim.school.wording.costs import about_costs
from peersim.web import changes, example
from peersim.web.answers import ANSWERS
from peersim.web.jobs import Jobs, Save
from peersim.web.opening import Opened, Reader
from peersim.web.saved.project import Project
from peersim.web.saved.store import Gone, Store
from peersim.web.saved.uploads import file_name, path_of
from peersim.web.views import board, conflicts, projector, proposal, setup, words

View = dict[str, Any]
Files = Mapping[str, IO[bytes]]

_OF_A_DRAFT = (*ANSWERS, "take_back", "accept", "discard")
ACTIONS = (*changes.CHANGES, *_OF_A_DRAFT, "undo", "redo", "rename")
SEARCHES = {"make": "Made by peersim", "fewest": "Breaks the fewest rules", "improve": "Improved"}


class Projects:
    """The saved projects, those that are open, and the searches that run on them."""

    def __init__(self, store: Store) -> None:
        self._store, self._reader, self._jobs = store, Reader(), Jobs()
        self._costs: dict[str, tuple[int, list[str]]] = {}

    def home(self) -> View:
        projects = []
        for name in self._store.names():
            with suppress(Gone):
                projects.append({"id": name, **self._listing(name)})
        projects.sort(key=lambda project: project["saved"], reverse=True)
        return {"projects": projects, "folder": str(self._store.folder), "limit": MAX_BYTES}

    def start(self, roster: Files) -> View:
        with self._creating() as (name, project):
            draft = self._draft(name, "roster", roster)
            self._store.save(name, project.but(title=Path(draft.name).stem[:80], drafts=(draft,)))
        return {"id": name, "step": "files"}

    def start_example(self) -> View:
        with self._creating() as (name, project):
            for role, files in example.files().items():
                project = self._accepted(
                    name, project.but(drafts=(self._draft(name, role, files),))
                )
            record = example.with_choices(project.record)
            self._store.save(name, project.but(title=example.TITLE, record=record, done=()))
        self.search(name, None, "make")
        return {"id": name, "step": "board"}

    def delete(self, *names: str) -> View:
        for name in names or self._store.names():
            self._jobs.cancel(name)
            self._store.delete(name)
        self._reader.forget()
        return self.home()

    def open(self, name: str, revision: int | None = None) -> tuple[Record, Opened]:
        record = self._store.read(name, revision).record
        return record, self._open(name, record)

    def view(self, name: str) -> View:
        """All but the board, which takes longer and is asked for when it is shown."""
        project = self._store.read(name)
        shown = self._heading(project) | {"id": name, "folder": str(self._store.folder / name)}
        shown |= {"board": None, "proposal": None, "year": None, "job": self._job(name, True)}
        if project.drafts:
            return shown | {"proposal": proposal.view(project, self._propose(name, project))}
        if not project.record.pupils:
            raise Gone("The roster of these lists never arrived. Start again.")
        return shown | setup.view(project.record, self._open(name, project.record))

    def progress(self, name: str) -> View:
        return {"job": self._job(name), "revision": self._store.read(name).revision}

    def conflict(self, name: str, revision: int) -> View:
        shown = conflicts.view(*self.open(name, revision))
        return projector.conflict(shown) if self._store.projector else shown

    def upload(self, name: str, revision: int, role: Role, files: Files) -> View:
        """The file becomes a proposal. It takes the place of one that was waiting in its role."""
        with self._store.editing(name, revision) as project:
            others = (draft for draft in project.drafts if draft.role != role)
            drafts = (self._draft(name, role, files), *others)
            self._store.save(name, project.but(drafts=drafts, earlier=()))
        return self.view(name)

    def act(self, name: str, revision: int, action: str, details: Mapping[str, Any]) -> View:
        with self._store.editing(name, revision) as before:
            if action in _OF_A_DRAFT:
                after, said = self._answered(name, before, action, details)
            else:
                after, said = self._changed(name, before, action, details)
            after = self._store.save(name, after)
        if not (after.drafts or after.record.pupils):
            self.delete(name)
            return {"deleted": True}
        if before.drafts or after.drafts or not (before.record.placed and after.record.placed):
            return self.view(name) | {"said": said}
        opened = self._open(name, after.record)
        if opened is not self._open(name, before.record) or "version" in action:
            return self.view(name) | {"said": said}
        labels = (opened.placement(one.record).labels for one in (before, after))
        effects = "" if self._store.projector else words.effects_of(opened.year, *labels)
        shown = {"board": board.view(after.record, opened), "said": said, "effects": effects}
        return self._heading(after) | shown

    def search(self, name: str, revision: int | None, kind: str) -> View:
        then, opened = self.open(name, revision)
        afresh, year = kind != "improve", opened.year
        if kind == "fewest":
            year = replace(year, options=replace(year.options, break_fewest=True))

        def work(progress: Callable[[float], None]) -> Save:
            try:
                found = searching.search(then, year, afresh, progress)
            except RuleConflict as error:
                error.args = (conflicts.as_message(then, opened, error.conflict),)
                raise
            return lambda: self._save_result(name, then, found, kind)

        title = "Making the lists" if afresh else "Improving the lists"
        return self._jobs.start(name, title, work).view()

    def find_costs(self, name: str, revision: int) -> View:
        """Start the searches that say how many pupils each rule leaves without a friend."""
        record, opened = self.open(name, revision)
        placement = opened.placement(record)

        def work(progress: Callable[[float], None]) -> Save:
            said = about_costs(rule_costs(opened.year, placement, progress))
            self._costs[name] = revision, [*map(words.for_staff, said or ["No rule is to blame."])]
            return lambda: "The panel says what each rule costs."

        return self._jobs.start(name, "Trying without each rule", work).view()

    def costs(self, name: str, revision: int) -> View:
        found, said = self._costs.get(name, (None, []))
        return {"costs": said if found == revision else []}

    def cancel(self, name: str) -> View:
        self._jobs.cancel(name)
        return self.progress(name)

    def workbook(self, name: str, revision: int) -> bytes:
        record, opened = self.open(name, revision)
        year = replace(opened.year, labels=None)
        return workbook_of(class_lists(year, opened.placement(record), record))

    def _changed(
        self, name: str, project: Project, action: str, details: Mapping[str, Any]
    ) -> tuple[Project, str]:
        if action == "rename":
            title = TypeAdapter(changes.Title).validate_python(details.get("title"))
            return project.but(title=title), ""
        if project.drafts:
            raise Refusal("file_waiting")
        hidden, before = self._store.projector, project.record
        if action == "undo":
            return project.undo(), "Undone." if hidden else f"Undone: {project.done[-1].text}."
        if action == "redo":
            return project.redo(), "Redone." if hidden else f"Redone: {project.undone[-1].text}."
        change, names = changes.CHANGES[action], self._open(name, before).name
        after = change.make(before, **details)
        # Reading the changed record raises if its cells or rules are no longer valid, which refuses
        # the change before it is saved.
        with words.about_pupils(after):
            year = self._open(name, after).year
            _ = year.rules
        after = after if after.pupils is before.pupils else identified(after, year)
        text = changes.in_words(action, before, details, names)
        more = changes.side_effects(action, before, after, details)
        said = f"{change.nameless if hidden else text}. {more}".strip()
        return project.changed(after, text), said

    def _answered(
        self, name: str, project: Project, action: str, details: Mapping[str, Any]
    ) -> tuple[Project, str]:
        """Without a file, an answer is about the record's own cells, and acts at once if it can."""
        if action in ANSWERS:
            waiting = project.drafts or (Draft(role="roster"),)
            proposed = self._propose(name, project.but(drafts=waiting))
            drafts = (ANSWERS[action](waiting[0], proposed, **details), *waiting[1:])
            answered = project.but(drafts=drafts, earlier=(*project.earlier, *project.drafts[:1]))
            proposed = self._propose(name, answered)
            if not drafts[0].folder and proposed.after and not proposal.loses_rules(proposed):
                return self._accepted(name, answered), ""
            return answered, ""
        if not project.drafts or (action == "take_back" and not project.earlier):
            raise Refusal("gone")
        if action == "take_back":
            drafts = (project.earlier[-1], *project.drafts[1:])
            return project.but(drafts=drafts, earlier=project.earlier[:-1]), ""
        if action == "accept":
            return self._accepted(name, project), "Accepted."
        return project.but(drafts=project.drafts[1:], earlier=()), "Nothing was changed."

    def _accepted(self, name: str, project: Project) -> Project:
        draft, proposed = project.drafts[0], self._propose(name, project)
        if (after := proposed.after) is None:
            raise proposed.error or Refusal("unsettled")
        if not project.record.pupils and proposed.year and (found := proposed.year.model_folder):
            after = self._with_own_model(name, after, found)
        text = f"{draft.name} accepted" if draft.folder else "A column is read in another way"
        changed = (
            project.changed(after, text) if project.record.pupils else project.but(record=after)
        )
        return changed.but(drafts=project.drafts[1:], earlier=())

    def _with_own_model(self, name: str, record: Record, found: Path) -> Record:
        """A workbook's model may lie in another project, which may be deleted."""
        assert record.model is not None
        paths = (found / "model.json", *found.glob("weights*"))
        with ExitStack() as files:
            folder = self._store.add(
                name, {p.name: files.enter_context(p.open("rb")) for p in paths}
            )
        model = (record.model[0], str(self._store.home(name) / folder))
        return record.but(model=model, files=record.files | {"model": "model.json"})

    def _save_result(self, name: str, then: Record, found: dict[str, str], kind: str) -> str:
        moved = sum(then.placed.get(pupil) != home for pupil, home in found.items())
        title = SEARCHES[kind] + (
            f" by moving {counted(moved, 'pupil')}" if kind == "improve" else ""
        )
        with self._store.editing(name, None) as project:
            if project.record != then:
                version = Version(title=title, classes=then.classes, placed=found)
                record = project.record.adding("versions", [version])[0]
                said = "Something was changed meanwhile, so these lists are only kept as a version."
            elif kind == "improve" and not moved:
                return "No move was found that would improve these lists."
            else:
                record = searching.with_result(then, found, title, kind != "improve")
                said = "The lists are made." if kind == "make" else f"{title}."
                if kind == "make" and not then.held:
                    record = record.but(searched=self._open(name, then).digest(record))
            self._store.save(name, project.changed(record, title))
        return said

    def _heading(self, project: Project) -> View:
        def label(steps: tuple[Any, ...]) -> str | None:
            return ("the last step" if self._store.projector else steps[-1].text) if steps else None

        history = {"undo": label(project.done), "redo": label(project.undone)}
        return {"revision": project.revision, "title": project.title, **history}

    def _listing(self, name: str) -> View:
        try:
            return setup.listing(self._store.read(name))
        except InputError as error:
            return {"title": "Lists that cannot be opened", "saved": "", "summary": str(error)}

    def _open(self, name: str, record: Record) -> Opened:
        return self._reader.open(self._store.folder / name, record)

    def _propose(self, name: str, project: Project) -> Proposal:
        return self._reader.propose(self._store.folder / name, project.record, project.drafts[0])

    def _job(self, name: str, running: bool = False) -> View | None:
        if (job := self._jobs.latest(name)) is None or (running and job.state != "running"):
            return None
        message = projector.job(job) if self._store.projector else words.for_staff(job.message)
        return job.view() | {"message": message, "conflict": job.conflict is not None}

    def _draft(self, name: str, role: Role, files: Files) -> Draft:
        given = "model.json" if role == "model" else file_name(next(iter(files)))
        draft = Draft(role=role, name=given, folder=self._store.add(name, files))
        if role != "model" and (path := path_of(self._store.home(name), draft)):
            check_bytes(draft.name, path.stat().st_size)
        return draft

    @contextmanager
    def _creating(self) -> Iterator[tuple[str, Project]]:
        name = self._store.create()
        try:
            with self._store.editing(name, None) as project:
                yield name, project
        except Exception:
            self._store.delete(name)
            raise
