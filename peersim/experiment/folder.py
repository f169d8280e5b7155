"""The output folder: who may write to it, and what of an earlier attempt can be kept."""

import json
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import filelock
from pydantic import TypeAdapter, ValidationError

from peersim import __version__
from peersim.errors import InputError
from peersim.experiment.config.schema import Config
from peersim.experiment.config.settings import as_plain, flatten
from peersim.experiment.records import StageRecord
from peersim.files.paths import expand_home
from peersim.files.problems import reading
from peersim.files.writing import write_text, writing

FORMAT = 1

Settings = Mapping[str, Any]
"""Everything that decides a stage's results, by dotted key."""

_TABLES = (
    "assignments",
    "estimates",
    "failed_schools",
    "frontier",
    "frontier_assignments",
    "improvement",
    "policies",
)
_FOLDERS = ("figures", "model", "stages", "tables")
_FILES = [f"{name}.{ending}" for name in _TABLES for ending in ("csv", "parquet")]
_RESERVED = ("config.yaml", "design.parquet", "report.html", *_FOLDERS, *_FILES)
PLACE_FILES = (
    "schools",
    "schools.csv",
    "intake.csv",
    "lottery.parquet",
    "previous_ties.csv",
    "unused_requests.csv",
    "replaced",
)


@dataclass(kw_only=True)
class Manifest:
    """Stored as `run.json`. `stages` has the settings of each stage that has stored results."""

    format: int = FORMAT
    version: str = __version__
    stages: dict[str, dict[str, Any]] = field(default_factory=dict)
    mlflow_run_id: str | None = None


class OutputFolder:
    """A folder that this process alone writes to."""

    def __init__(self, path: Path, plan: Mapping[str, Settings]) -> None:
        self.path = path
        self._plan = json.loads(json.dumps(plan))
        self.manifest = _read_manifest(
            path, (*_RESERVED, *(PLACE_FILES if "place" in plan else ()))
        )
        for stage, stored in self.manifest.stages.items():
            if self.manifest.version != __version__:
                stored |= _later_keys(stored, self._plan.get(stage, {}))
            self._refuse_changes(stage, stored)
        self.manifest.version = __version__
        self._save_manifest()

    @property
    def model(self) -> Path:
        return self.path / "model"

    def record(self, stage: str) -> StageRecord | None:
        """The stage's record, if it has finished and its files have not been deleted since."""
        path = self._record_path(stage)
        if stage not in self.manifest.stages or not path.exists():
            return None
        record = _read(path, StageRecord)
        charts = (block.name for block in record.section.blocks if block.kind == "chart")
        needed = (*record.files, *(f"figures/{name}.png" for name in charts))
        return record if all((self.path / name).exists() for name in needed) else None

    def kept_records(self) -> dict[str, StageRecord]:
        """The finished stages up to the first that is not, since each builds on those before."""
        kept = {}
        for stage in self._plan:
            if (record := self.record(stage)) is None:
                break
            kept[stage] = record
        return kept

    def begin(self, stage: str) -> None:
        """Forget that this stage and the later ones finished, since they build on its files."""
        order = list(self._plan)
        for later in order[order.index(stage) :]:
            with writing(record := self._record_path(later)):
                record.unlink(missing_ok=True)
            if later != stage:
                shutil.rmtree(self.scratch(later), ignore_errors=True)

    def claim(self, stage: str) -> None:
        """Tie the stage to its settings. Call this before it writes any result."""
        if stage not in self.manifest.stages:
            self.manifest.stages[stage] = self._plan[stage]
            self._save_manifest()

    def finish(self, stage: str, record: StageRecord) -> None:
        write_text(self._record_path(stage), json.dumps(asdict(record), ensure_ascii=False))
        self.claim(stage)
        shutil.rmtree(self.scratch(stage), ignore_errors=True)

    def scratch(self, stage: str) -> Path:
        """For a stage's unfinished work, which another version of peersim does not pick up."""
        return self.path / "stages" / f"{stage}-{__version__}"

    def remember_run(self, run_id: str) -> None:
        self.manifest.mlflow_run_id = run_id
        self._save_manifest()

    def _record_path(self, stage: str) -> Path:
        return self.path / "stages" / f"{stage}.json"

    def _save_manifest(self) -> None:
        write_text(self.path / "run.json", json.dumps(asdict(self.manifest), indent=1))

    def _refuse_changes(self, stage: str, stored: Settings) -> None:
        if stage not in self._plan:
            changes = [f"it has a stage, {stage}, that this run lacks"]
        else:
            now = self._plan[stage]
            keys = stored.keys() | now.keys()
            changed = [key for key in sorted(keys) if stored.get(key) != now.get(key)]
            changes = [f"{key} was {stored.get(key)} and is now {now.get(key)}" for key in changed]
        if changes:
            raise InputError(
                f"{self.path} holds results of a different run: {'; '.join(changes[:6])}. "
                "Nothing was changed. Choose another output_dir, or restore the earlier settings "
                "and input to resume."
            )


@contextmanager
def open_folder(path: Path, plan: Mapping[str, Settings]) -> Iterator[OutputFolder]:
    """Create or reopen an output folder for the stages in `plan`, and lock it."""
    path = expand_home(path)
    lock = filelock.FileLock(path / ".lock", timeout=0)
    try:
        path.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except filelock.Timeout as error:
        raise InputError(f"Another run is writing to {path}. Choose another output_dir.") from error
    except OSError as error:
        raise InputError(
            f"Cannot write to output_dir {path}: {error.strerror}. Choose another output_dir."
        ) from error
    try:
        yield OutputFolder(path, plan)
    finally:
        lock.release()


def _later_keys(stored: Settings, now: Settings) -> dict[str, Any]:
    """The keys that an earlier version lacked. Its results stand for their defaults only."""
    defaults = json.loads(json.dumps(flatten(as_plain(Config()))))
    # Version 0.2.0 made no within-class estimate, so either value of this key means the headline
    # estimate there, and its results are valid for whichever is set now.
    defaults["effects.gain_beta"] = now.get("effects.gain_beta")
    # Any value of this key is accepted too. A model from 0.2.0 has no referee (a second friendship
    # model that scores the lists), and the report then says that it scores its own.
    defaults["network.referee"] = now.get("network.referee")
    return {key: defaults[key] for key in now.keys() - stored.keys() if key in defaults}


def _read_manifest(folder: Path, reserved: Iterable[str]) -> Manifest:
    if (folder / "run.json").exists():
        return _read(folder / "run.json", Manifest)
    if taken := [name for name in reserved if (folder / name).exists()]:
        raise InputError(
            f"{folder} is not a peersim output folder, and a run would overwrite its "
            f"{', '.join(taken)}. Choose another output_dir."
        )
    return Manifest()


def _read(path: Path, kind: type) -> Any:
    try:
        with reading(path):
            content = json.loads(path.read_text(encoding="utf-8"))
        if kind is Manifest and content["format"] > FORMAT:
            raise InputError(
                f"{path.parent} has format {content['format']}, and this peersim reads up to "
                f"{FORMAT}. Upgrade peersim, or choose another output_dir."
            )
        return TypeAdapter(kind).validate_python(content)
    except (json.JSONDecodeError, UnicodeError, ValidationError, KeyError, TypeError) as error:
        raise InputError(
            f"{path} is damaged or was not written by peersim. Choose another output_dir."
        ) from error
