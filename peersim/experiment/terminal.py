"""What a run shows: progress bars while it works, and its tables and warnings at the end."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from rich import box
from rich.console import Console
from rich.padding import Padding
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TaskID, TimeElapsedColumn
from rich.table import Column, Table

from peersim.data.cohort import Cohort
from peersim.effects.channels.analysis import WHOLE_CLASS
from peersim.effects.options import WITHIN_CLASS
from peersim.effects.wording.labels import RANDOM_EFFECTS, estimate_label
from peersim.experiment.folder import OutputFolder
from peersim.experiment.inputs import About
from peersim.experiment.records import Measures, StageRecord
from peersim.experiment.tracking.measures import CLASSMATES
from peersim.report.cohort import sample_beside_paper
from peersim.report.page import decision_of, findings_of, verdict_of, warnings_of

_TITLES = {
    "network": "Step 1: learning friendships",
    "effects": "Step 2: estimating the peer effect",
    "assign": "Step 3: searching for class lists",
    "coverage": "Checking the intervals and tests by simulation",
    "power": "Finding what a study could detect",
    "place": "Placing each school's intake",
}
_MAIN_COLUMNS = ("lim", "lim_re", "iv", "iv_re", "iv_controls", "iv_controls_re")
_KEY_TO_COLUMNS = (
    f"Rows without an interval are the paper's own columns, with its errors. {RANDOM_EFFECTS}"
)
_QUOTABLE = ("assumed", "stored", "within_class", "within_class_observed", "channels", "headline")
_LINES_A_TASK = 4
"""How often progress is printed to a log, which cannot show a bar."""


class Terminal:
    def __init__(self) -> None:
        # Markup is off because names from users' files are printed, and may contain brackets.
        self._console = Console(markup=False, highlight=False, emoji=False)
        columns = ("  {task.description}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
        self._bars = Progress(*columns, console=self._console, transient=True)
        self._tasks: dict[str, TaskID] = {}
        self._printed: dict[str, int] = {}

    def introduce(self, name: str, about: About) -> None:
        self._console.print(f"peersim {name}: {about.description} ({about.source})", style="bold")

    def describe_cohort(self, cohort: Cohort) -> None:
        for note in cohort.notes:
            self._console.print(Padding(note, (0, 2), expand=False), style="dim")
        if cohort.is_ceps:
            sample = sample_beside_paper(cohort)
            table = _table(sample.caption, *sample.cells.columns)
            for row in sample.cells.itertuples(index=False):
                table.add_row(*row)
            self._console.print("", table, "")

    def status(self, text: str) -> None:
        self._console.print(text)

    def begin(self, stage: str, *, kept: bool) -> None:
        while self._tasks:
            self._bars.remove_task(self._tasks.popitem()[1])
        self.status(_TITLES[stage] + (" (kept from the earlier attempt)" if kept else ""))

    def warn(self, text: str) -> None:
        self._console.print(f"Warning: {text}", style="yellow")

    @contextmanager
    def progress_bars(self) -> Iterator[None]:
        if not self._console.is_terminal:
            yield
            return
        with self._bars:
            yield

    def progress(self, description: str, done: int, total: int) -> None:
        if description not in self._tasks:
            self._tasks[description] = self._bars.add_task(description)
        self._bars.update(self._tasks[description], completed=done, total=total)
        part = _LINES_A_TASK * done // max(total, 1)
        if not self._console.is_terminal and part > self._printed.get(description, 0):
            self._printed[description] = part
            self.status(f"  {description} {done}/{total}")

    def stopped(self, folder: OutputFolder) -> None:
        if folder.manifest.stages:
            self._path(f"Finished work is kept. To resume, run again with output_dir={folder.path}")

    def conclude(
        self, records: Sequence[StageRecord], folder: Path, *, simulated: bool, run_id: str | None
    ) -> None:
        label = " (simulated data)" if simulated else ""
        sections = [record.section for record in records]
        if verdict := verdict_of(sections):
            self._console.print(f"\nVerdict{label}: {verdict[0]}", style="bold")
            self._console.print(" ".join(verdict[1:]))
        if decision := decision_of(sections):
            self._console.print(f"\nWhat to do{label}: {decision.action}", style="bold")
            self._console.print(decision.details)
            for figure in decision.figures:
                self._console.print(
                    Padding(f"{figure.value} {figure.meaning}.", (0, 2), expand=False)
                )
        runs = [child for record in records for child in record.children]
        by_spec = {run.params["spec"]: run for run in runs if run.kind == "estimate"}
        by_spec = {spec: run for spec, run in by_spec.items() if "caveat" not in run.params}
        if estimates := [by_spec[spec] for spec in _QUOTABLE + _MAIN_COLUMNS if spec in by_spec]:
            self._console.print("", _estimates_table(estimates, label))
        if policies := [run for run in runs if run.kind == "policy"]:
            self._console.print("", _policies_table(policies, label))
        for finding in findings_of(sections):
            self._console.print(f"\n{finding}")
        for warning in warnings_of(sections):
            self._console.print()
            self.warn(warning)
        self._path(f"\nReport: {folder / 'report.html'}")
        if run_id:
            self._path(f"MLflow run: {run_id}")

    def _path(self, text: str) -> None:
        self._console.print(text, soft_wrap=True)


def _estimates_table(runs: Sequence[Measures], label: str) -> Table:
    table = _table(f"Peer effect{label}", "Estimate", "β", "Std. error", "95% interval")
    for run in runs:
        spec = run.params["spec"]
        name = run.params.get("label") or estimate_label(spec)
        if spec == WITHIN_CLASS:
            name += " (quote this)"
        # The paper's own specifications get no 95% interval, because their standard errors are too
        # small for one to be valid.
        table.add_row(name, *_estimate(run.metrics)[: 3 if spec in _QUOTABLE else 2])
        of_class = {
            k.removeprefix(CLASSMATES): v for k, v in run.metrics.items() if CLASSMATES in k
        }
        if of_class:
            table.add_row(estimate_label(spec, WHOLE_CLASS), *_estimate(of_class))
    if any(run.params["spec"] in _MAIN_COLUMNS for run in runs):
        table.caption, table.caption_justify = _KEY_TO_COLUMNS, "left"
    return table


def _estimate(metrics: dict[str, float]) -> list[str]:
    bounded = {"ci_low", "ci_high"} <= metrics.keys()
    interval = "{ci_low:.2f} to {ci_high:.2f}".format(**metrics) if bounded else ""
    return [*_numbers(metrics, 3, "beta", "std_error"), interval]


def _policies_table(runs: Sequence[Measures], label: str) -> Table:
    title = f"Improvement on a random list, %{label}"
    table = _table(title, "Method", "5% quantile", "Median", "Mean")
    for run in runs:
        table.add_row(run.name, *_numbers(run.metrics, 2, "q05", "median", "mean"))
    table.caption, table.caption_justify = runs[0].params.get("caveat"), "left"
    return table


def _table(title: str, first: str, *others: str) -> Table:
    columns = (Column(name, justify="right") for name in others)
    return Table(
        first,
        *columns,
        title=title,
        title_justify="left",
        title_style="bold",
        box=box.SIMPLE_HEAD,
        show_edge=False,
        min_width=len(title),
    )


def _numbers(metrics: dict[str, float], digits: int, *names: str) -> list[str]:
    return [f"{metrics[name]:.{digits}f}" if name in metrics else "" for name in names]
