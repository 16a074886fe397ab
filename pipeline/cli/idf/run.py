"""Read, fit, write, print."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from pipeline.cli.idf.inputs import Contents, Gauge, read_input
from pipeline.cli.idf.printing import show_gauge
from pipeline.cli.idf.settings import idf_settings
from pipeline.cli.terminal import show, tell
from pipeline.errors import InputError
from pipeline.idf.daily_ratio import DailyRatio, fit_daily_ratio
from pipeline.idf.options import NoFit
from pipeline.idf.remarks import grouped
from pipeline.idf.result import Idf
from pipeline.idf.tables import TABLE_NAMES, joined_table
from pipeline.names import safe_name
from pipeline.notices import Notice, some_of
from pipeline.quality.log import kept_spikes
from pipeline.store.atomic import replacing
from pipeline.store.tables import write_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def run_idf(path: Path, out: Path | None, flags: Mapping[str, Any], *, figures: bool) -> int:
    """The exit status: 1 where a part of the file could not be read."""
    settings = idf_settings(flags)
    contents = read_input(path, settings, flags)
    _tell(contents.notes, [*contents.warnings, *contents.failures])
    fitted = _fit(contents.gauges, path)
    analyses = [idf for _, idf in fitted]
    out = out or Path(f"idf-{safe_name(path.name.partition('.')[0])}")
    names = _write_tables(analyses, contents, out, path)
    if figures:
        names += _write_figures(analyses, settings.confidence, out)
    _warn_of_old_figures(out, names)
    for gauge, idf in fitted:
        show_gauge(gauge, idf, _daily_ratio(idf), settings)
    if contents.findings is not None:  # Below the depths, where it cannot scroll away.
        _tell([], [*kept_spikes(contents.findings)])
    show(f"Results: {out} ({', '.join(names[:12])}{', ...' * (len(names) > 12)})")
    return 1 if contents.failures else 0


def _fit(gauges: list[Gauge], path: Path) -> list[tuple[Gauge, Idf]]:
    fitted, refusals = [], []
    for gauge in gauges:
        try:
            fitted.append((gauge, gauge.fit()))
        except NoFit as refusal:
            refusals.append(refusal.reason)
    if not fitted:
        reasons = " ".join(map(str, grouped(refusals)))
        raise InputError(f"read as {gauges[0].read_as}", reasons, path)
    warnings = [*refusals, *(said for _, idf in fitted for said in idf.warnings)]
    _tell(grouped(said for _, idf in fitted for said in idf.notes), [*grouped(warnings)])
    return fitted


def _tell(notes: list[Notice], warnings: list[Notice | InputError]) -> None:
    for level, messages in (("note", notes), ("warning", warnings)):
        for said in messages:
            tell(f"{level}: {said}")


def _daily_ratio(idf: Idf) -> DailyRatio | None:
    periods = idf.depths["return_period_yr"].unique()
    return None if idf.method == "daily" else fit_daily_ratio([idf.curves], periods)


def _write_tables(analyses: list[Idf], contents: Contents, out: Path, source: Path) -> list[str]:
    tables = {f"{name}.csv": joined_table(analyses, name) for name in TABLE_NAMES}
    findings = contents.findings
    tables["findings.csv"] = pd.DataFrame(columns=["station"]) if findings is None else findings
    if any((out / name).exists() and (out / name).samefile(source) for name in tables):
        raise InputError("a result would replace this file", "Choose another --out", source)
    # An empty table is written only over an earlier run's, which must not pass for this one's.
    names = [name for name, table in tables.items() if len(table) or (out / name).exists()]
    for name in names:
        with replacing(out / name) as draft:
            write_table(draft, tables[name])
    return names


def _write_figures(analyses: list[Idf], confidence: float, out: Path) -> list[str]:
    from pipeline.figures.canvas import save

    names = []
    for idf in analyses:
        suffix = f"-{safe_name(idf.station)}" if len(analyses) > 1 else ""
        for name, figure in _figures(idf, confidence):
            names.append(f"{name}{suffix}.png")
            save(figure, out / names[-1])
    return names


def _warn_of_old_figures(out: Path, written: list[str]) -> None:
    found = {path.name for kind in ("curves", "probability") for path in out.glob(f"{kind}*.png")}
    if old := sorted(found - set(written)):
        tell(f"warning: {some_of(old)} in {out} came from an earlier run, not from this one.")


def _figures(idf: Idf, confidence: float) -> "Iterator[tuple[str, Figure]]":
    from pipeline.figures.frequency import probability_plot
    from pipeline.figures.idf import idf_curves

    observed = idf.tables.get("observed")
    yield "curves", idf_curves(idf.depths, observed, confidence=confidence, title=idf.station)
    if "probability" in idf.tables:
        points, ranking = idf.tables["probability"], idf.tables["distributions"]
        yield "probability", probability_plot(points, ranking, title=idf.station)
