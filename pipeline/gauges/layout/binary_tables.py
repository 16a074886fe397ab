"""Parquet and station NetCDF as tables whose columns are loaded one at a time."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.errors import InputError
from pipeline.gauges import limits
from pipeline.gauges.formats.sources import Source
from pipeline.gauges.layout.table import SAMPLE_ROWS, Rows, Table
from pipeline.gauges.layout.vocabulary import STATION_ROLES, names_rain, role_of
from pipeline.gauges.options import Options

_AGAIN = "Write or download it again"
_LOADED_WHOLE_BYTES = 2**27


def parquet_tables(source: Source, options: Options) -> Iterator[Table]:
    content = source.path if source.unpacked is None else pa.BufferReader(source.unpacked)
    with _guarded(source), pq.ParquetFile(content) as file:
        fields = [field for field in file.schema_arrow if not pa.types.is_nested(field.type)]
        _check_size(source, file.metadata.num_rows, len(fields))

        def column(index: int) -> pa.ChunkedArray:
            with _guarded(source):
                loaded = file.read([fields[index].name], use_threads=False)[0]
                loaded.validate(full=True)
            if len(loaded) != file.metadata.num_rows:
                raise source.error("the Parquet file has lost rows", _AGAIN)
            return loaded

        if file.metadata.num_rows:
            rows = Rows(column, np.arange(1, file.metadata.num_rows + 1, dtype=np.int32))
            names = [["index" if f.name.startswith("__index_level") else f.name] for f in fields]
            sample = [_parquet_sample(file, field) for field in fields]
            yield Table(source, names, sample, lambda _: rows, "Parquet")


@contextmanager
def _guarded(source: Source) -> Iterator[None]:
    """Libraries raise errors of every kind on a damaged file."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        said = str(getattr(error, "strerror", None) or error).partition("\n")[0][:200]
        kind = "Parquet" if source.kind == "parquet" else "NetCDF"
        raise source.error(f"the {kind} file cannot be read ({said})", _AGAIN) from None


def _check_size(source: Source, rows: int, columns: int) -> None:
    if rows > limits.ROWS or columns > limits.COLUMNS:
        cause = f"there are more than {limits.ROWS:,} rows or {limits.COLUMNS:,} columns"
        raise source.error(cause, "Split the file by gauge or by year")


def _parquet_sample(file: pq.ParquetFile, field: pa.Field) -> list[str]:
    # Reading a sample of every gauge would cost as much as reading the gauges.
    if pa.types.is_floating(field.type) and role_of(field.name) in (None, "rain", "value"):
        return ["0"]
    first = next(file.iter_batches(SAMPLE_ROWS, columns=[field.name], use_threads=False))[0]
    if pa.types.is_timestamp(field.type):
        return list(np.datetime_as_string(first.to_numpy(zero_copy_only=False), unit="s"))
    return [cell or "" for cell in first.cast(pa.string()).to_pylist()]


def netcdf_tables(source: Source, options: Options) -> Iterator[Table]:
    import netCDF4
    import xarray as xr

    with _guarded(source), netCDF4.Dataset(source.path, memory=source.unpacked) as file:
        _check_size(source, max(map(len, file.dimensions.values()), default=0), 0)
        with warnings.catch_warnings(action="ignore"):  # Of calendars, which are refused below.
            store = xr.backends.NetCDF4DataStore(file)
            dataset = xr.open_dataset(store, decode_timedelta=False, cache=False)
        yield _station_table(dataset, _rain_variable(dataset, source, options), source)


def _rain_variable(dataset: Any, source: Source, options: Options) -> Any:
    series = {str(n): v for n, v in dataset.data_vars.items() if v.ndim <= 2 and _time_of(v)}
    if not series:
        remedy = "Give gauge files whose variables run over station and time, in a usual calendar"
        raise source.error("no variable holds stations through time", remedy)
    named = [name for name in series if role_of(name) == "rain"] or [
        name
        for name, variable in series.items()
        if names_rain(" ".join(str(variable.attrs.get(k)) for k in ("standard_name", "long_name")))
    ]
    chosen = [options.column] if options.column in list(series) else named
    if len(chosen) != 1:
        remedy = f"Set column (--column) to one of {', '.join(series)}"
        raise source.error("it is not clear which variable is the rain", remedy)
    return series[str(chosen[0])]


def _time_of(variable: Any) -> str | None:
    stamped = (n for n, c in variable.coords.items() if c.ndim == 1 and c.dtype.kind == "M")
    return next(map(str, stamped), None)


def _station_table(dataset: Any, rain: Any, source: Source) -> Table:
    time = rain[_time_of(rain)]
    _check_size(source, time.size, rain.size // max(time.size, 1))
    rain = (rain.load() if rain.nbytes < _LOADED_WHOLE_BYTES else rain).transpose(..., time.dims[0])
    across = rain.dims[:-1]
    described = {str(n): v for n, v in dataset.variables.items() if v.dims == across}
    ids = _station_ids(described) or [str(n + 1) for n in range(rain.size // max(time.size, 1))]

    def column(index: int) -> pa.Array:
        with _guarded(source):
            return pa.array((time if index == 0 else rain[index - 1] if across else rain).values)

    rows = Rows(column, np.arange(1, time.size + 1))
    # CF times are UTC unless they state an offset, but many files hold local time unsaid.
    said = " ".join(str(x) for x in (*time.attrs.values(), time.encoding.get("units", "")))
    has_offset = said.endswith("Z") or (said[-6:-5] in "+-" and said[-3] == ":")
    headers = [["time", "UTC" if has_offset else said]]
    headers += [[name, f"({rain.attrs.get('units', '')})"] for name in ids]
    sample = [list(np.datetime_as_string(time.values[:SAMPLE_ROWS], "s")), *[["0"]] * len(ids)]
    table = Table(source, headers, sample, lambda _: rows, f"NetCDF, the variable {rain.name!r}")
    place = [_with_role(described, role, len(ids)) for role in ("lat", "lon", "altitude")]
    table.places = dict(enumerate(zip(*place, strict=True), start=1))
    return table


def _station_ids(described: dict[str, Any]) -> list[str]:
    marked = [v for v in described.values() if v.attrs.get("cf_role") == "timeseries_id"]
    named = [v for role in STATION_ROLES for n, v in described.items() if role_of(n) == role]
    values = (marked or named)[0].values.ravel() if marked or named else []
    return [
        (v.decode(errors="replace") if isinstance(v, bytes) else str(v)).strip() for v in values
    ]


def _with_role(described: dict[str, Any], role: str, count: int) -> list[float]:
    found = [v for name, v in described.items() if role_of(name) == role and v.dtype.kind in "fiu"]
    return found[0].values.astype(float).ravel().round(6).tolist() if found else [np.nan] * count
