"""The report's pages and figures. A file whose results have not changed is kept as it is."""

import gc
import hashlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import chain
from typing import NamedTuple

from pipeline.report import site
from pipeline.report.figures.case_kml import stored_kml
from pipeline.report.figures.catalogue import Catalogue
from pipeline.report.pages import case_pages
from pipeline.report.rendering import Renderer, assets
from pipeline.report.shown_study import Study
from pipeline.workflow.job import CannotRun, Job
from tamia_messages import InputError, notice

_MOST_KML_FILES, _MOST_KML_CELLS = 24, 300_000


class _File(NamedTuple):
    """A file that is slow to make, and so is kept while what it is made from stays the same."""

    name: str
    made_from: object
    make: Callable[[], bytes]
    """It must be picklable."""


class _Outdated(NamedTuple):
    name: str
    key: str
    make: Callable[[], bytes]


class _Made(NamedTuple):
    files: list[tuple[str, str, bytes]]
    """Each one's name, key and content."""
    copies: dict[str, str]
    """The results that pages link to, by their names in the report."""


def run(job: Job) -> None:
    if not any(map(job.results.has, ("records/stations.csv", "verify/cases.csv"))):
        raise CannotRun(notice("There are no records to report on."))
    catalogue = _open_catalogue(job)
    study = catalogue.study
    attached = _figures(catalogue) | _kml(job, study)
    renderer = Renderer(study, {key: file.name for key, file in attached.items()})
    parts = [*_outdated(job, attached.values()), *site.sections(study)]
    made = [job.map(partial(_make_part, renderer), parts, notice("Pages"))]
    if study.cases:
        fields = list(_outdated(job, map(_File._make, case_pages.field_files(study))))
        made.append(job.map(_make_file, fields, notice("Case maps")))
    _store(job, chain(*made))
    _store(job, [_Made(_keyed(assets(study)), {})])


def _outdated(job: Job, files: Iterable[_File]) -> Iterator[_Outdated]:
    for name, made_from, make in files:
        if not job.keeps(f"report/{name}", key := job.key(made_from)):
            yield _Outdated(name, key, make)


def _make_file(file: _Outdated) -> _Made:
    return _Made([(file.name, file.key, file.make())], {})


def _make_part(renderer: Renderer, part: _Outdated | site.Section) -> _Made:
    if isinstance(part, _Outdated):
        return _make_file(part)
    contents: dict[str, bytes] = {}
    with _rare_garbage_collection():
        for page in part(renderer.study):
            contents |= {page.name: renderer.html(page), **page.scripts}
    return _Made(_keyed(contents), dict(renderer.copies.linked))


def _keyed(contents: dict[str, bytes]) -> list[tuple[str, str, bytes]]:
    """A page costs so little to fill in that its own bytes are the surest key."""
    return [(name, hashlib.sha256(each).hexdigest(), each) for name, each in contents.items()]


def _store(job: Job, outcomes: Iterable[_Made]) -> None:
    def write(files: list[tuple[str, str, bytes]]) -> None:
        for name, key, content in files:
            if not job.keeps(f"report/{name}", key):
                job.path(f"report/{name}", key).write_bytes(content)

    copies: dict[str, str] = {}
    for made in outcomes:
        write(made.files)
        copies |= made.copies
    for name, result in copies.items():
        write(_keyed({name: job.results.path(result).read_bytes()}))


@contextmanager
def _rare_garbage_collection() -> Iterator[None]:
    """A large network's pages hold millions of cells, which Python would search again and again."""
    usual = gc.get_threshold()
    gc.set_threshold(500_000)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def _open_catalogue(job: Job) -> Catalogue:
    """An outline that cannot be read costs the maps their outline, and no more."""
    settings = job.config.report
    catalogue = Catalogue(job.results, settings, job.config.folder)
    try:
        _ = catalogue.outlines
        if not catalogue.study.gauge_names:  # Then only the cases' maps would find it unreadable.
            catalogue.study.outlines_in("EPSG:3857", (0, 1e5, 0, 1e5))
    except InputError as error:
        job.failed(InputError(error.cause_said, error.remedy_said, settings.outline, error.line))
        return Catalogue(job.results, settings.model_copy(update={"outline": None}))
    return catalogue


def _figures(catalogue: Catalogue) -> dict[site.Key, _File]:
    subjects = site.shown_figures(catalogue)
    drawings = {key: catalogue.drawing(str(key[0]), **of) for key, of in subjects.items()}
    return {
        key: _File(site.figure_name(key), each.key, partial(each.render, "png", titled=False))
        for key, each in drawings.items()
    }


def _kml(job: Job, study: Study) -> dict[site.Key, _File]:
    """For a small campaign only. The pages of a large one name the command that exports one."""
    if not study.cases:
        return {}
    rows = study.table("verify/cases.csv")
    cells = (rows["n_cells"] / rows["n_periods"].clip(lower=1)).sum()
    if len(rows) > _MOST_KML_FILES or cells > _MOST_KML_CELLS:
        return {}
    mark, files = [study.say("Synthetic data")] * study.settings.synthetic, dict[site.Key, _File]()
    for case, experiment, stored in rows[["case", "experiment", "file"]].to_numpy():
        title = ", ".join([case, experiment, *mark])
        make = partial(stored_kml, job.results.path(stored), title, study.speak)
        made_from = [job.results.fingerprint(stored), job.config.report]
        files["kml", case, experiment] = _File(site.kml_name(case, experiment), made_from, make)
    return files
