"""What a case leaves behind: sums from which every score of the campaign is pooled."""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field

import numpy as np
import pandas as pd
import xarray as xr

from pipeline.campaign.network import Network
from verify.categorical import contingency_counts
from verify.continuous import error_sums, scores_of_sums
from verify.fractions import fraction_sums
from verify.notes import Note
from verify.wrf import Run

GAUGE_SUMS = ("n_pairs", "pair_error", "pair_squared_error", "n_left_out", "left_out_squared_error")
_VALUES_AT_ONCE = 500_000
_TIMES = ("period_end_utc", "run_start_utc")


@dataclass
class CaseSums:
    periods: pd.DataFrame = field(default_factory=pd.DataFrame)
    """A row for each run and period, in order of time. `shown` marks those in the fields."""
    details: xr.Dataset = field(default_factory=xr.Dataset)
    """Sums by zone, threshold and width, for each period that is shown."""
    peak: dict[str, float] = field(default_factory=dict)
    outside: list[str] = field(default_factory=list)
    """The gauges that a run's domain does not hold."""
    notes: list[Note] = field(default_factory=list)

    def to_json(self) -> str:
        """Every digit is kept, so a stored case pools exactly as a fresh one does."""
        times = {name: self.periods[name].astype(str) for name in _TIMES if name in self.periods}
        content = {
            "periods": self.periods.assign(**times).to_dict("list"),
            "details": self.details.to_dict(),
            "peak": {name: depth for name, depth in self.peak.items() if np.isfinite(depth)},
            "outside": self.outside,
            "notes": [asdict(said) for said in self.notes],
        }
        return json.dumps(content, separators=(",", ":"))

    @classmethod
    def from_json(cls, text: bytes) -> "CaseSums":
        content = json.loads(text)
        columns = {
            name: np.array(values, "datetime64[s]") if name in _TIMES else values
            for name, values in content["periods"].items()
        }
        details = xr.Dataset.from_dict(content["details"])
        notes = [Note(**said) for said in content["notes"]]
        return cls(pd.DataFrame(columns), details, content["peak"], content["outside"], notes)


def blocks(fields: xr.Dataset) -> Iterator[xr.Dataset]:
    """A few periods at a time, since scoring takes many times the memory of what it scores."""
    length = max(1, _VALUES_AT_ONCE // (fields.sizes["y"] * fields.sizes["x"]))
    for first in range(0, fields.sizes["time"], length):
        yield fields.isel(time=slice(first, first + length))


def rmse_map(fields: xr.Dataset) -> xr.DataArray:
    """In each cell, the root mean square error over the periods."""
    parts = (error_sums(b["model"], b["observed"], keep=("y", "x")) for b in blocks(fields))
    return scores_of_sums(sum(parts))["rmse_mm"]


def period_sums(fields: xr.Dataset, run: Run) -> pd.DataFrame:
    """The sums over cells and over gauges for each period of one run."""
    ends = fields["time"].values.astype("datetime64[s]")
    cells = error_sums(fields["model"], fields["observed"], keep="time")
    gauge, held, left_out = (fields[n].values for n in ("gauge", "gauge_model", "gauge_left_out"))
    pair_error = held - gauge
    left_out_error = np.where(np.isfinite(pair_error), left_out - gauge, np.nan)
    return pd.DataFrame(
        {
            "period_end_utc": ends,
            "run": run.id,
            "run_start_utc": run.start,
            "lead_hours": (ends - run.start) / np.timedelta64(1, "h"),
            **{name: sums.values for name, sums in cells.items()},
            "n_observed": np.isfinite(fields["observed"].values).sum(axis=(1, 2)),
            "n_pairs": np.isfinite(pair_error).sum(axis=1),
            "pair_error": np.nansum(pair_error, axis=1),
            "pair_squared_error": np.nansum(pair_error**2, axis=1),
            "n_left_out": np.isfinite(left_out_error).sum(axis=1),
            "left_out_squared_error": np.nansum(left_out_error**2, axis=1),
        }
    )


def detail_sums(fields: xr.Dataset, network: Network) -> xr.Dataset:
    """For each period, the counts by threshold, the fractions' sums, and the errors by zone."""
    model, observed = (fields[name].drop_vars("time") for name in ("model", "observed"))
    details = contingency_counts(model, observed, network.thresholds_mm, keep="time")
    details.update(fraction_sums(model, observed, network.thresholds_mm, network.widths))
    if network.zones:
        by_zone = [_in_zone(model, observed, network, zone) for zone in network.zones]
        details.update(xr.concat(by_zone, "zone").assign_coords(zone=network.zones))
    return details


def _in_zone(
    model: xr.DataArray, observed: xr.DataArray, network: Network, zone: int
) -> xr.Dataset:
    inside = network.zone_of_cells.values == zone
    cells = (xr.DataArray(f.values[:, inside], dims=("time", "cell")) for f in (model, observed))
    return error_sums(*cells, keep="time")
