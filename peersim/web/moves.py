"""The changes on the board, by hand and by a search. Each returns what to tell the user."""

from collections import Counter
from collections.abc import Callable
from typing import Annotated

from pydantic import Field

from peersim.errors import InputError
from peersim.files.problems import counted
from peersim.school.assign import improve, make
from peersim.school.plan import Placement
from peersim.web.choices import Title
from peersim.web.opening import Opened
from peersim.web.project import Project, Step, Version
from peersim.web.views.words import class_title

Position = Annotated[int, Field(ge=0)]


def move(project: Project, opened: Opened, *, pupil: str, to: Position) -> str:
    if to >= len(project.classes):
        raise InputError(f"There are only {counted(len(project.classes), 'class')}.")
    text = f"{opened.name(pupil)} moved to {class_title(project.classes[to].name)}"
    return _take(project, opened, {pupil: to}, text)


def swap(project: Project, opened: Opened, *, pupil: str, other: str) -> str:
    text = f"{opened.name(pupil)} swapped with {opened.name(other)}"
    targets = {pupil: project.placed[other], other: project.placed[pupil]}
    return _take(project, opened, targets, text)


def _take(project: Project, opened: Opened, targets: dict[str, int], text: str) -> str:
    if locked := [pupil for pupil in targets if pupil in project.locked]:
        raise InputError(f"{opened.name(locked[0])} is locked. Unlock this pupil first.")
    moved = {pupil: (project.placed[pupil], to) for pupil, to in targets.items()}
    if all(old == new for old, new in moved.values()):
        raise InputError("That would change nothing. Choose another class, or a pupil in one.")
    project.take(Step(text=text, moved=dict(moved)))
    return f"{text}."


def lock(project: Project, opened: Opened, *, pupils: list[str], on: bool) -> str:
    names = [opened.name(pupil) for pupil in pupils]
    who = names[0] if len(names) == 1 else counted(len(names), "pupil")
    text = f"{who} {'locked' if on else 'unlocked'}"
    project.take(Step(text=text, toggled={p for p in pupils if (p in project.locked) != on}))
    return f"{text}."


def undo(project: Project, _: Opened) -> str:
    return f"Undone: {project.undo().text}."


def redo(project: Project, _: Opened) -> str:
    return f"Redone: {project.redo().text}."


def keep_version(project: Project, _: Opened, *, title: Title) -> str:
    project.keep_version(title)
    return f"Kept as “{title}”."


def restore(project: Project, _: Opened, *, version: Position) -> str:
    chosen = project.version(version)
    project.keep_unsaved("Edited")
    if len(chosen.classes) != len(project.classes):
        project.set_classes(chosen.classes)
    project.place(chosen.placed, text := f"Went back to “{chosen.title}”")
    return f"{text}."


MOVES: tuple[Callable[..., str], ...] = (move, swap, lock, undo, redo, keep_version, restore)


def seat_newcomers(project: Project, opened: Opened) -> None:
    """Put pupils who came after the lists into the smallest classes, until staff place them.

    Pupils who went stay in `placed`, so that putting a roster or a column back loses nothing.
    """
    new = [pupil for pupil in opened.positions if pupil not in project.placed]
    if project.placed and new:
        sizes = Counter(project.placed.get(pupil) for pupil in opened.positions)
        for pupil in new:
            project.placed[pupil] = label = min(range(len(project.classes)), key=sizes.__getitem__)
            sizes[label] += 1
        project.newcomers |= set(new)


def search(
    project: Project, opened: Opened, afresh: bool, progress: Callable[[float], None]
) -> Placement:
    year = opened.ready
    if afresh:
        return make(year, progress=progress)
    locked = [pupil in project.locked for pupil in year.ids]
    return improve(year, opened.placement(project), locked, progress)


def take_result(now: Project, then: Project, opened: Opened, found: Placement, afresh: bool) -> str:
    """Save what a search of the project as it was `then` has found."""
    placed = dict(zip(opened.ready.ids, found.labels.tolist(), strict=True))
    moved = sum(then.placed.get(pupil) != label for pupil, label in placed.items())
    title = "Made by peersim" if afresh else f"Improved by moving {counted(moved, 'pupil')}"
    if now.revision != then.revision:
        now.versions.append(Version(title=title, classes=then.classes, placed=placed))
        return "Something was changed meanwhile, so these lists are only kept as a version."
    if not afresh and not moved:
        return "No move was found that would improve these lists."
    now.keep_unsaved("Edited")
    now.place(placed, title, unlock=afresh)
    now.keep_version(title)
    if afresh:
        now.searched = opened.digest(placed)
    return "The lists are made." if afresh else f"{title}."
