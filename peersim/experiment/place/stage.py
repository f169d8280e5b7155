"""Placing the schools that have no lists yet, and writing the district's files."""

import time
from collections import defaultdict
from contextlib import closing
from pathlib import Path

import pandas as pd

from peersim.errors import InputError
from peersim.experiment.cluster.pool import Progress, map_on_actors
from peersim.experiment.folder import OutputFolder
from peersim.experiment.place.actor import LOTTERY, STUDENTS, TIES, Shared, place_school
from peersim.experiment.place.drawn import DrawnSchools
from peersim.experiment.place.inputs import DistrictInputs
from peersim.experiment.place.roster_changes import changed_pupils, renamed_schools
from peersim.experiment.records import Measures, StageRecord, finite
from peersim.experiment.stages.power import USUAL_EFFECT, USUAL_NOISE
from peersim.files.naming import file_stems
from peersim.files.paths import expand_home
from peersim.files.problems import counted, quoted
from peersim.files.writing import write_bytes, write_csv, writing
from peersim.report.place.lottery import Planning
from peersim.report.place.schools import SchoolState, schools_table
from peersim.report.place.section import place_section
from peersim.report.publishing import save_rows, save_section
from peersim.school.district.school_input import SchoolInput

_TASK, _CONFIG = "Schools", "config.yaml"


class Placing:
    """One run over an output folder. `pending` has the schools that it will send to actors."""

    def __init__(self, district: DistrictInputs, folder: OutputFolder) -> None:
        self.district, self.folder = district, folder
        self._drawn = DrawnSchools(folder.path)
        self._questions = dict(district.intake.questions)
        self._start, self._new = time.perf_counter(), 0
        self._questions |= renamed_schools(self._drawn.pupils(), district.pupils)
        self.pending = [one for one in district.intake.schools.values() if self._is_due(one)]
        in_use = [Path(drawn.workbook).stem for drawn in self._drawn.latest.values()]
        self._stems = file_stems(district.pupils.keys() - self._drawn.latest.keys(), in_use)
        self._refuse_forgotten_draws()

    def run(self, progress: Progress) -> None:
        """Each school is stored as it comes back. Ray must be running."""
        config, total = self.district.config, len(self.district.intake.schools)
        shared, done = self._shared(), total - len(self.pending)
        actors = min(config.cluster.cpus or total, len(self.pending))
        work = ((school, shared) for school in self.pending)
        settings = (self.folder.path / _CONFIG).read_bytes()
        self.folder.begin("place")
        progress(_TASK, done, total)
        with closing(map_on_actors(place_school, work, actors)) as finished:
            for position, placed in finished:
                school, done = self.pending[position], done + 1
                if isinstance(placed, str):
                    self._questions[school.name] = placed
                else:
                    self.folder.claim("place")
                    placed.files[_CONFIG] = settings
                    stem = self._stems.get(school.name, "")
                    self._drawn.add(school, self.district.pupils[school.name], stem, placed)
                    self._new += 1
                progress(_TASK, done, total)

    def finish(self) -> StageRecord:
        """Write the files and the report's section from every draw in force."""
        district, latest = self.district, self._drawn.latest
        states, simulated = self._states(), district.about.simulated
        save_rows(self.folder.path / "schools.csv", schools_table(states), simulated=simulated)
        if not latest:
            raise InputError(self._why_none())
        for drawn in latest.values():
            self._drawn.hand_out(drawn)
        files = self._write_rows()
        section, metrics = place_section(
            states, district.intake.unused, district.model, self._planning(), district.warnings
        )
        metrics |= {
            "schools_placed_now": self._new,
            "search_seconds": sum(drawn.search_seconds for drawn in latest.values()),
            "nodes": len({drawn.node for drawn in latest.values()}),
            "actors": len({(drawn.node, drawn.process) for drawn in latest.values()}),
        }
        seconds = {"seconds/place": time.perf_counter() - self._start}
        record = StageRecord(
            section=save_section(section, self.folder.path, simulated=simulated),
            parent=Measures(metrics=finite(metrics, "place/") | seconds),
            files=("schools.csv", *files),
        )
        self.folder.finish("place", record)
        return record

    def _is_due(self, school: SchoolInput) -> bool:
        drawn = self._drawn.latest.get(school.name)
        asked = school.name in self.district.config.place.redraw
        due = drawn is None or (asked and drawn.digest != school.digest)
        return due and school.name not in self._questions

    def _refuse_forgotten_draws(self) -> None:
        for name, stem in self._stems.items():
            if (workbook := self.folder.path / "schools" / f"{stem}.xlsx").exists():
                raise InputError(
                    f"{workbook} exists, but stages/place has no record of a draw for "
                    f"{quoted(name)}. Restore that folder or, to draw again, remove the workbook."
                )

    def _shared(self) -> Shared:
        config = self.district.config
        folder = expand_home(config.model).absolute() if config.model else None
        return Shared(
            seed=config.seed,
            lists=config.place.lottery,
            model=self.district.model,
            model_folder=folder if folder and folder.is_dir() else None,
            assumed=config.network,
            simulated=self.district.about.simulated,
        )

    def _planning(self) -> Planning:
        config = self.district.config
        return Planning(
            lists=config.place.lottery,
            seed=config.seed,
            target=config.power.target,
            least_schools=config.effects.min_schools,
            pupil_sd=config.power.pupil_sd or USUAL_NOISE.pupil_sd,
            usual_effect=USUAL_EFFECT if config.power.pupil_sd is None else None,
        )

    def _states(self) -> list[SchoolState]:
        intake, latest = self.district.intake, self._drawn.latest
        states, unused = [], defaultdict(list)
        changes = changed_pupils(self._drawn.pupils(), self.district.pupils)
        tried = {school.name for school in self.pending}
        for request in intake.unused:
            unused[request.school_id].append(request)
        for name in sorted({*self.district.pupils, *latest}):
            drawn, now = latest.get(name), intake.schools.get(name)
            states.append(
                SchoolState(
                    name=name,
                    rows=len(self.district.pupils.get(name, ())),
                    summary=drawn.summary if drawn else None,
                    workbook=drawn.workbook if drawn else "",
                    times_drawn=drawn.times if drawn else 0,
                    changed=drawn is not None and (now is None or now.digest != drawn.digest),
                    question=self._questions.get(name, ""),
                    pupil_changes=changes.get(name, ""),
                    idle_redraw=name in self.district.config.place.redraw and name not in tried,
                    unused=tuple(unused[name]),
                    unanswered=name in intake.unanswered,
                )
            )
        return states

    def _write_rows(self) -> tuple[str, ...]:
        """The files with a row for each pupil or request. Returns the names of those written."""
        path, lottery = self.folder.path, self._drawn.rows(LOTTERY)
        write_bytes(path / "lottery.parquet", lottery.to_parquet(index=False))
        tables = {
            "assignments.csv": lottery[lottery["draw"] == 0].drop(columns="draw"),
            "intake.csv": self._drawn.rows(STUDENTS).fillna(""),
            "previous_ties.csv": self._drawn.rows(TIES, optional=True),
            "unused_requests.csv": pd.DataFrame(self.district.intake.unused),
        }
        label = {"simulated": True} if self.district.about.simulated else {}
        for name, rows in tables.items():
            if len(rows):
                write_csv(path / name, rows.assign(**label))
            else:
                with writing(path / name):
                    (path / name).unlink(missing_ok=True)
        return ("lottery.parquet", *(name for name, rows in tables.items() if len(rows)))

    def _why_none(self) -> str:
        first = min(self._questions)
        return (
            f"None of the {counted(len(self._questions), 'school')} could be placed. "
            f"{self.folder.path / 'schools.csv'} has each one's question. For {quoted(first)}:\n"
            f"{self._questions[first]}"
        )
