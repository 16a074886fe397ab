"""A case's stored fields as the browser needs them. A task that may run on another machine."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from pipeline.figures import style
from pipeline.report.arrays import listed, pack, script

MOST_CELLS = 60_000
"""A browser draws no more than this at the pace of a slider."""


@dataclass(frozen=True)
class CaseFields:
    files: list[Path]
    """One for each experiment."""
    period_ends: list[np.datetime64]
    stations: list[str]

    def script(self) -> bytes:
        datasets = [open_fields(file) for file in self.files]
        return script(
            fields={
                "scales": _scales(datasets),
                "gauges": listed(self._at_gauges(datasets, "gauge"), 2),
                "experiments": [self._experiment(fields) for fields in datasets],
            }
        )

    def _experiment(self, fields: xr.Dataset) -> dict[str, Any]:
        return {
            "periods": np.searchsorted(self.period_ends, fields["time"]).tolist(),
            "at_gauges": listed(self._at_gauges([fields], "gauge_model"), 2),
            "model": pack(fields["model"]),
            "observed": pack(fields["observed"]),
            "rmse": pack(fields["rmse"].expand_dims("time")),
        }

    def _at_gauges(self, datasets: list[xr.Dataset], name: str) -> np.ndarray:
        """Values by period and station, from whichever experiment holds the period."""
        values = np.full((len(self.period_ends), len(self.stations)), np.nan)
        column_of = {station: column for column, station in enumerate(self.stations)}
        for fields in datasets:
            rows = np.searchsorted(self.period_ends, fields["time"])
            columns = np.array([column_of[each] for each in fields["station_name"].to_numpy()], int)
            values[np.ix_(rows, columns)] = fields[name].transpose("time", "station")
        return values


def open_fields(file: Path) -> xr.Dataset:
    """The stored fields; of a very fine grid, every second or third cell."""
    with xr.open_dataset(file) as fields:
        stride = thinning(fields.sizes["y"] * fields.sizes["x"])
        return fields.isel(y=slice(None, None, stride), x=slice(None, None, stride)).load()


def thinning(n_cells: int) -> int:
    return math.ceil(math.sqrt(n_cells / MOST_CELLS))


def _scales(datasets: list[xr.Dataset]) -> dict[str, dict[str, Any]]:
    """One scale of each kind for all periods and experiments, so that any two maps compare."""
    rain = _largest(
        [fields[name] for fields in datasets for name in ("model", "observed", "gauge")]
    )
    difference = _largest([abs(fields["model"] - fields["observed"]) for fields in datasets])
    return {
        "rain": style.rain_scale(rain)._asdict(),
        "difference": style.difference_scale(difference)._asdict(),
        "rmse": style.error_scale(_largest([fields["rmse"] for fields in datasets]))._asdict(),
    }


def _largest(arrays: list[xr.DataArray]) -> float:
    return max(float(array.fillna(0).max()) for array in arrays)
