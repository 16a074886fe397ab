"""The stages in their order, and bringing an output folder up to date."""

import importlib
import os
import platform
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

from pipeline.names import as_path
from pipeline.version import code_version
from pipeline.workflow.cluster import Cluster
from pipeline.workflow.config.study import Config, load_config
from pipeline.workflow.cores import Cores
from pipeline.workflow.folder import OutputFolder, digest, locked_folder
from pipeline.workflow.job import CannotRun, Job
from pipeline.workflow.results import Manifest, Message, Results, StageEntry
from pipeline.workflow.tasks import Workers
from pipeline.workflow.threads import one_thread
from tamia_messages import Notice, notice


@dataclass(frozen=True)
class Stage:
    """A stage writes the folder of its name, and its code is `stages.<name>_stage.run`."""

    name: str
    tables: tuple[str, ...]
    """The tables of the configuration that it may read."""
    needs: tuple[str, ...] = ()
    """The stages whose results it may read."""
    needs_gauges: bool = True
    """In a study without [gauges], such a stage has no results and says nothing."""
    loads: tuple[str, ...] = ()
    """Slow modules that its own does not import, but its tasks will. Idle workers load them."""

    @property
    def module(self) -> str:
        return f"pipeline.workflow.stages.{self.name}_stage"


_CLIMATOLOGY = ("records", "quality", "idf", "events", "zones")

STAGES = (
    Stage("records", ("gauges",)),
    Stage("quality", ("quality",), ("records",)),
    Stage("idf", ("idf",), ("records", "quality")),
    Stage("events", ("events",), ("records", "quality", "idf")),
    Stage(
        "zones",
        ("zones",),
        ("records", "quality", "idf", "events"),
        loads=("scipy.stats", "sklearn.cluster"),
    ),
    Stage("maps", ("maps", "field", "report"), ("records", "idf", "zones")),
    Stage("workbook", ("report",), (*_CLIMATOLOGY, "maps")),
    Stage(
        "verify",
        ("wrf", "analysis", "verify", "field"),
        _CLIMATOLOGY,
        needs_gauges=False,
        loads=("pipeline.workflow.stages.verify_tables",),
    ),
    Stage("report", ("report",), (*_CLIMATOLOGY, "maps", "workbook", "verify"), needs_gauges=False),
)


_LIBRARIES = ("numpy", "scipy", "pandas", "xarray", "netCDF4", "pyproj", "shapely")


class Observer:
    """Hears how a run goes. This one says nothing."""

    def opened(self, config: Config) -> None: ...

    def started(self, stage: str) -> None: ...

    def track(
        self, outcomes: Iterator[Any], label: str | Notice, total: int | None
    ) -> Iterator[Any]:
        return outcomes

    def ended(self, stage: str, entry: StageEntry, redone: bool) -> None: ...

    def close(self) -> None: ...


def run_study(
    config: str | Path,
    out: str | Path | None = None,
    *,
    report: bool = True,
    workers: int | None = 1,
    scheduler: str | None = None,
) -> Results:
    """Do what `tamia run` does for a configuration file, and open the results.

    Nothing is printed, and only the stages that are out of date are run.

    Parameters
    ----------
    config
        The study's TOML file.
    out
        The output folder. By default, the one that the configuration names.
    report
        Whether to draw the figures and pages.
    workers
        The processes to use here; None chooses by the machine's cores and memory. With any value
        but 1, a script must make this call under ``if __name__ == "__main__":``.
    scheduler
        The address of a Dask scheduler, whose workers then take the tasks.

    Returns
    -------
    Results
        The output folder, open. A file that could not be read raises nothing: it is among
        `Results.warnings`.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> folder = pathlib.Path(tempfile.mkdtemp())
    >>> _ = (folder / "stations.csv").write_text("station,lat,lon\\nA,-0.2,-78.5", "utf-8")
    >>> rows = ["time,rain_mm", "2020-01-01 01:00,0", "2020-01-01 02:00,4.5", "2020-01-01 03:00,0"]
    >>> _ = (folder / "A.csv").write_text("\\n".join(rows), "utf-8")
    >>> keys = ["[gauges]", 'stations = "stations.csv"', 'files = "A.csv"', 'timezone = "UTC"']
    >>> _ = (folder / "tamia.toml").write_text("\\n".join(keys), "utf-8")
    >>> results = run_study(folder / "tamia.toml", report=False)
    >>> [record.total_mm for record in results.records()]
    [4.5]
    """
    study = load_config(config)
    folder = None if out is None else as_path(out)
    return update_study(study, folder, report=report, workers=workers, scheduler=scheduler)


def update_study(
    config: Config,
    out: Path | None = None,
    *,
    report: bool = True,
    workers: int | None = 1,
    scheduler: str | None = None,
    observer: Observer | None = None,
    stored_climatology: bool = False,
) -> Results:
    """Run every stage that is out of date, and publish the tables, then the report.

    With `stored_climatology`, the stored records stand in for gauge files that are not at hand.
    """
    root = config.output_folder(out).absolute()
    observer = observer or Observer()
    observer.opened(config)
    with (
        locked_folder(root) as output,
        closing(_workers(workers, scheduler)) as pool,
        closing(observer),
    ):
        manifest = Manifest(versions=_versions(), settings=config.model_dump(mode="json"))
        run = _Run(config, output, manifest, pool, observer, report)
        borrowed = stored_climatology and run.borrow_stored_records()
        for stage in STAGES[1:] if borrowed else STAGES:
            run.update(stage)
        output.publish(manifest)
    return Results(root, manifest)


def _workers(count: int | None, scheduler: str | None) -> Workers:
    if scheduler:
        return Cluster(scheduler)
    return Workers() if count == 1 else Cores(count)


@dataclass
class _Run:
    config: Config
    output: OutputFolder
    manifest: Manifest
    workers: Workers
    observer: Observer
    report: bool

    def update(self, stage: Stage) -> None:
        if stage.needs_gauges and self.config.gauges is None:
            self.manifest.stages[stage.name] = StageEntry(key="")
            return
        inputs = self._inputs(stage)
        key = self._key(stage, inputs)
        entry = self.output.current(stage.name, key)
        redone = entry is None
        if entry is None:
            if not self._may_redo(stage):
                return
            if stage.name == "report":
                # A report that fails or is interrupted must lose no numbers.
                self.output.publish_ahead_of(stage.name, self.manifest)
            self.observer.started(stage.name)
            self._announce(STAGES[STAGES.index(stage) :])
            entry = self.output.finish(stage.name, self._redo(stage, key, list(inputs)))
        self.manifest.stages[stage.name] = entry
        self.observer.ended(stage.name, entry, redone)

    def borrow_stored_records(self) -> bool:
        """Go on from the stored records, if there are some and the gauge files are absent."""
        stored, gauges = self.output.published, self.config.gauges
        if (
            gauges is None
            or not stored.settings.get("gauges")
            or gauges.gauge_files(self.config.folder)
        ):
            return False
        entry = self.output.current("records", stored.stages["records"].key)
        if entry is None:
            return False
        self.manifest.stages["records"] = entry
        self.manifest.settings["gauges"] = stored.settings["gauges"]
        self.manifest.inputs.update({name: stored.inputs[name] for name in entry.inputs})
        said = notice("The gauge files are not here, so the stored records are used as they are.")
        self.observer.ended(
            "records", StageEntry(key="", messages=[Message.of("warning", said)]), False
        )
        return True

    def _may_redo(self, stage: Stage) -> bool:
        if stage.needs_gauges:
            return self.config.gauges is not None
        return self.report or stage.name != "report"

    def _announce(self, stages: Sequence[Stage]) -> None:
        coming = list(filter(self._may_redo, stages))
        modules = [name for stage in coming for name in (stage.module, *stage.loads)]
        own = [stage.module for stage in coming]
        inputs = (self.config.folder / name for name in self.manifest.inputs)
        sizes = (path.stat().st_size for path in inputs if os.access(path, os.R_OK))
        self.workers.expect(modules, own, sizes)

    def _inputs(self, stage: Stage) -> dict[str, str]:
        inputs = {
            _relative(path, self.config.folder): self.output.fingerprints.of_input(path)
            for path in self.config.only(stage.tables).input_files(self.config.folder)
        }
        self.manifest.inputs.update(inputs)
        return inputs

    def _key(self, stage: Stage, inputs: dict[str, str]) -> str:
        settings = {table: self.manifest.settings[table] for table in stage.tables}
        # What earlier stages gave, not what they were made from: equal results redo nothing.
        given = [self.manifest.stages[name].outcome() for name in stage.needs]
        shown = [self.manifest.settings, self.manifest.inputs] if stage.name == "report" else []
        return digest(code_version(), settings, inputs, given, shown)

    def _redo(self, stage: Stage, key: str, inputs: list[str]) -> StageEntry:
        needed = {name: self.manifest.stages[name] for name in stage.needs}
        seen = self.manifest.model_copy(update={"stages": needed})
        results = Results(self.output.root, seen, pending=True)
        config, entry = self.config.only(stage.tables), StageEntry(key=key, inputs=inputs)
        workers = self._map, self.workers.meanwhile
        job = Job(stage.name, config, results, entry, self.output, *workers, code_version())
        try:
            with one_thread():
                try:
                    importlib.import_module(stage.module).run(job)
                except CannotRun as stop:
                    entry.messages.append(Message.of("skipped", stop.reason))
                job.finish_writing()
        except (OSError, RuntimeError):
            self.output.explain_if_full(stage.name)
            raise
        return entry

    def _map(
        self,
        task: Callable[[Any], Any],
        items: Iterable[Any],
        label: str | Notice,
        total: int | None,
    ) -> Iterator[Any]:
        return self.observer.track(self.workers.map(task, items), label, total)


def _versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in _LIBRARIES}
    return {"tamia": code_version(), "python": platform.python_version(), **libraries}


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # On Windows, another drive.
        return path.as_posix()
