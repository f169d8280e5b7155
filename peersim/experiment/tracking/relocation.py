"""Pointing a moved or copied SQLite store at the `mlruns` folder that came with it.

MLflow records where files are as absolute paths, and has no call that changes them. All is decided
from the database and its own folder: the old place is never looked at.
"""

import re
import sqlite3
from contextlib import closing
from pathlib import Path
from urllib.parse import quote, unquote

BESIDE_TAG = "peersim.files_beside_database"
"""An experiment's tag: the `mlruns` folder that lay beside the database when it was last opened."""

_LOCATIONS = (
    ("experiments", "artifact_location"),
    ("runs", "artifact_uri"),
    ("logged_models", "artifact_location"),
    ("model_versions", "source"),
    ("model_versions", "storage_location"),
    ("trace_tags", "value"),
)


def files_folder(database: Path) -> Path:
    return database.parent / "mlruns"


def follow_move(database: Path) -> None:
    """Rewrite the store's paths in one transaction. A store that has not moved is only read."""
    here = files_folder(database)
    with closing(sqlite3.connect(database, timeout=60)) as connection, connection:
        experiments = connection.execute("SELECT experiment_id, artifact_location FROM experiments")
        moved = {}
        for experiment, location in experiments.fetchall():
            old = _mlruns_of(location)
            elsewhere = old != _plain(here.as_uri())
            if old and elsewhere and _lay_beside(connection, experiment, location, here):
                moved[experiment] = old
        for old in set(moved.values()):
            _repoint(connection, old, here.as_uri())
        connection.executemany(
            "REPLACE INTO experiment_tags (experiment_id, key, value) VALUES (?, ?, ?)",
            [(experiment, BESIDE_TAG, here.as_uri()) for experiment in moved],
        )


def _lay_beside(connection: sqlite3.Connection, experiment: int, location: str, here: Path) -> bool:
    """Whether the experiment's files lay beside the database, rather than elsewhere on purpose."""

    def rows(query: str, key: int = experiment) -> list[tuple[str, str]]:
        return connection.execute(f"SELECT {query} WHERE experiment_id = ?", [key]).fetchall()

    tags, old = dict(rows("key, value FROM experiment_tags")), _mlruns_of(location)
    if BESIDE_TAG in tags:
        return _mlruns_of(tags[BESIDE_TAG]) == old
    # Stores from release 0.2.0 lack the tag, so other evidence is used. The first is that a run's
    # folder is found beside the database in its new place.
    folder = here / _plain(location).removeprefix(f"{old}").lstrip("/")
    if any((folder / run).is_dir() for run, _ in rows("run_uuid, name FROM runs")):
        return True
    # The second is that peersim made the experiment (it has peersim's experimentKind tag) in the
    # same folder as MLflow's "Default" experiment, whose id is 0.
    default = [_mlruns_of(at) for _, at in rows("name, artifact_location FROM experiments", 0)]
    return "mlflow.experimentKind" in tags and [_plain(location)] == [old] == default


def _repoint(connection: sqlite3.Connection, old: str, new: str) -> None:
    for table, column in _LOCATIONS:
        found = connection.execute(f"SELECT rowid, {column} FROM {table} WHERE {column} NOT NULL")
        connection.executemany(
            f"UPDATE {table} SET {column} = ? WHERE rowid = ?",
            [
                (new + quote(_plain(location).removeprefix(old)), row)
                for row, location in found.fetchall()
                if f"{_plain(location)}/".startswith(f"{old}/")
            ],
        )


def _mlruns_of(location: str | None) -> str | None:
    """The local `mlruns` folder of an experiment, which MLflow itself puts in `mlruns/ID`."""
    found = re.fullmatch(r"((?:/.*)?/mlruns)(/\d+)?", _plain(location or ""))
    return found[1] if found else None


def _plain(location: str) -> str:
    """A file URI as a path with forward slashes, whichever system wrote it."""
    if not location.startswith("file:"):
        return location
    return "/" + unquote(location.removeprefix("file:")).lstrip("/")
