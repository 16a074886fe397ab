"""Every figure of a study by name, for `tamia plot`, the report and notebooks."""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.config.report import ReportSettings
from pipeline.errors import InputError
from pipeline.figures.catalogue import climatology, gauges, verification
from pipeline.figures.catalogue.choosing import choose, nearest_hint
from pipeline.figures.catalogue.drawing import Drawing
from pipeline.figures.catalogue.source import Entry, Source, Subject
from pipeline.store.results import Results

__all__ = ["FIGURES", "Catalogue", "Drawing"]

FIGURES = {e.name: e for e in (*gauges.ENTRIES, *climatology.ENTRIES, *verification.ENTRIES)}


class Catalogue:
    """The figures of one output folder. `folder` is where the path of the outline starts."""

    def __init__(
        self, results: Results, settings: ReportSettings | None = None, folder: Path = Path()
    ) -> None:
        self._source = Source(results, settings or ReportSettings(), folder)
        self._subjects = cache(self._find_subjects)

    @property
    def outlines(self) -> list[NDArray[np.float64]]:
        """The user's lines near the gauges, as rows of (easting, northing)."""
        return list(self._source.outlines)

    def subjects(self, name: str) -> list[Subject]:
        """What the figure can show: `[]` if nothing, and `[{}]` if there is no choice to make."""
        return self._subjects(name)

    def drawing(self, name: str, **wanted: Any) -> Drawing:
        """The figure of one subject. What has only one possible value may be left out."""
        subject = self._subject(name, wanted)
        draw = _entry(name).prepare(self._source, **subject)
        draw.keywords["speak"] = self._source.speak
        return Drawing(name, subject, self._source.title(_entry(name), subject), self._mark, draw)

    def kml_subjects(self) -> list[Subject]:
        """The cases and experiments that can be exported."""
        if not self.subjects("hyetographs"):
            return []
        return self._source.table("verify/cases.csv")[["case", "experiment"]].to_dict("records")

    def kml_subject(self, **wanted: Any) -> Subject:
        self._require("hyetographs")
        return choose("kml", self.kml_subjects(), wanted)

    def case_kml(self, case: str | None = None, experiment: str | None = None) -> bytes:
        """One experiment's fields in one case, for Google Earth."""
        subject = self.kml_subject(case=case, experiment=experiment)
        title = ", ".join(filter(None, [*subject.values(), self._mark]))
        return verification.kml(self._source, title, **subject)

    @property
    def _mark(self) -> str:
        return self._source.speak("Synthetic data") if self._source.settings.synthetic else ""

    def _find_subjects(self, name: str) -> list[Subject]:
        entry = _entry(name)
        if not all(map(self._source.results.has, entry.needs)):
            return []
        rows = entry.rows(self._source) if entry.rows else self._source.table(entry.needs[0])
        if not entry.subject:
            return [{}] if len(rows) else []
        return rows[list(entry.subject)].drop_duplicates().to_dict("records")

    def _subject(self, name: str, wanted: Subject) -> Subject:
        self._require(name)
        return choose(name, self.subjects(name), wanted)

    def _require(self, name: str) -> None:
        if self.subjects(name):
            return
        results, stage = self._source.results, _entry(name).needs[0].partition("/")[0]
        reasons = [said.text for said in results.messages(stage) if said.level == "skipped"]
        remedy = " ".join(reasons) or "`tamia plot CONFIG` lists the figures that they have"
        raise InputError(f"the results hold nothing to draw for '{name}'", remedy, results.folder)


def _entry(name: str) -> Entry:
    if name not in FIGURES:
        raise InputError(f"there is no figure '{name}'", nearest_hint(name, list(FIGURES), 40))
    return FIGURES[name]
