"""The records stage: gauge files to records, and the stations that have one."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq

from pipeline.config.section import find_files
from pipeline.gauges.projection import local_crs, with_metres
from pipeline.gauges.record import Record
from pipeline.notices import notice
from pipeline.stages.job import Job
from pipeline.store.records import write_records

FINDINGS = ["station", "start_utc", "end_utc", "check", "value_mm", "action", "file", "line"]


def run(job: Job) -> None:
    from pyproj import Transformer

    settings, folder = job.config.gauges, job.config.folder
    paths = find_files(folder, settings.files)
    records = {r.station: r for path in paths for r in _read(path, settings.timezone)}
    table = pd.read_csv(folder / settings.stations, dtype={"station": str, "ID": str})
    table = table.rename(
        columns={"ID": "station", "elev_m": "altitude_m", "altitude": "altitude_m"}
    )
    crs = settings.crs or local_crs(table["lat"].to_numpy(), table["lon"].to_numpy())
    if "lat" not in table:
        back = Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
        table["lon"], table["lat"] = back.transform(table["easting"], table["northing"])
    if len(table) == len(records) == 1:
        from dataclasses import replace

        name = table["station"][0]
        records = {name: replace(next(iter(records.values())), station=name)}
    table = with_metres(table[table["station"].isin(records)].sort_values("station"), crs)
    kept = [records[name] for name in table["station"]]
    columns = ["station", "name", "lat", "lon", "easting_m", "northing_m", "altitude_m"]
    table = table.assign(name=table.get("name", table["station"])).reindex(columns=columns)
    table = table.assign(step_min=[r.step_min for r in kept], absent="missing")
    write_records(job.path("records/records.parquet"), kept)
    job.write_table("records/stations.csv", table)
    job.write_table("records/findings.csv", pd.DataFrame(columns=FINDINGS))
    job.store_facts(local_timezone=settings.local_timezone or settings.timezone, crs=crs)
    job.found(notice("Gauges read: {n}.", n=len(kept)))


def _read(path: Path, zone: str | None) -> Iterator[Record]:
    if path.suffix == ".parquet":
        table = pq.read_table(path).to_pandas()
    else:
        table = pd.read_csv(path, dtype={"station": str})
    if not isinstance(table.index, pd.DatetimeIndex):
        time = next(name for name in table if name != "station")
        table.index = pd.DatetimeIndex(pd.to_datetime(table.pop(time)))
    if table.index.tz is None and zone != "UTC":
        table = table.tz_localize(zone)
    if "station" in table:
        for name, rows in table.groupby("station"):
            yield Record.from_series(rows.iloc[:, -1], station=str(name))
        return
    for name in table:
        yield Record.from_series(table[name], station=name if table.shape[1] > 1 else path.stem)
