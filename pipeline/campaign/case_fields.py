"""Verifying one case of one experiment: the task that workers run."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr

from pipeline.campaign.case_sums import CaseSums, blocks, detail_sums, period_sums, rmse_map
from pipeline.campaign.cases import Case, Forecast, first_claims, length_of
from pipeline.campaign.network import Network
from verify.model_grid import at_gauges
from verify.notes import VerifyError
from verify.peak import peak_error
from verify.regridding import regrid
from verify.wrf import Totals, read_totals
from verify.wrf.totals import spans_that_fit


@dataclass
class Outcome:
    """The fields are None where nothing could be compared."""

    fields: xr.Dataset | None = None
    sums: CaseSums = field(default_factory=CaseSums)
    errors: list[VerifyError] = field(default_factory=list)


def verify_case(network: Network, task: tuple[Case, xr.DataArray]) -> Outcome:
    """Compare a case's runs with its gauge totals. A run that cannot be read is left out."""
    case, gauge_mm = task
    outcome, observed = Outcome(), _observed(network, gauge_mm)
    shown: list[xr.Dataset] = []
    tables = []
    for forecast in sorted(case.forecasts, key=_start, reverse=network.latest_first):
        try:
            modelled = _modelled(network, forecast, outcome.sums)
        except VerifyError as error:
            outcome.errors.append(error)
            continue
        ends = np.concatenate([piece["time"].values for piece in (*shown, modelled)])
        is_new = first_claims(ends, length_of(network.periods))[-modelled.sizes["time"] :]
        parts = blocks(modelled.merge(observed, join="left"))
        tables.append(pd.concat(period_sums(p, forecast.run) for p in parts).assign(shown=is_new))
        shown.append(modelled.isel(time=is_new))
    if any(table[["n", "n_pairs"]].to_numpy().any() for table in tables):
        _complete(outcome, network, _joined(shown).merge(observed, join="left"), tables)
    return outcome


def _start(forecast: Forecast) -> int:
    return int(forecast.run.start.astype("datetime64[s]").astype(np.int64))


def _observed(network: Network, gauge_mm: xr.DataArray) -> xr.Dataset:
    return xr.Dataset(
        {
            "observed": _as_stored(network.field.interpolate(gauge_mm)),
            "gauge": gauge_mm,
            "gauge_left_out": network.field.leave_one_out(gauge_mm).round(4),
        }
    )


def _modelled(network: Network, forecast: Forecast, sums: CaseSums) -> xr.Dataset:
    """A run on the grid and at the gauges. What reading it showed is added to `sums`."""
    pieces, notes = [], []
    for totals in _read(network, forecast):
        pieces.append(_regridded(network, totals))
        notes += totals.notes
    modelled = _joined(pieces)
    outside = network.stations["station"][modelled["gauge_model"].isnull().all("time").values]
    sums.outside = sorted({*sums.outside, *outside})
    sums.notes += notes
    return modelled


def _read(network: Network, forecast: Forecast) -> Iterator[Totals]:
    near = network.stations["lat"].to_numpy(), network.stations["lon"].to_numpy()
    margin_km = network.field.coverage_km + 2 * network.field.grid.cell_km
    run, periods = forecast.run, network.periods
    for span in spans_that_fit(run, periods, forecast.ends):
        yield read_totals(run, periods, near=near, margin_km=margin_km, between=span)


def _regridded(network: Network, totals: Totals) -> xr.Dataset:
    rain = totals.rain.drop_attrs()
    sources = {"model": rain, "terrain": totals.terrain_m, "land": totals.land}
    gridded = {
        name: _as_stored(regrid(source, network.field.grid, method=network.regridding))
        for name, source in sources.items()
        if source is not None
    }
    held = at_gauges(rain, network.stations["lat"], network.stations["lon"])
    return xr.Dataset({**gridded, "gauge_model": held.round(4)})


def _as_stored(values: xr.DataArray) -> xr.DataArray:
    """Scores come from the very numbers in the file, so that anyone can check them there."""
    return values.round(4).astype(np.float32)


def _joined(pieces: list[xr.Dataset]) -> xr.Dataset:
    """The rain of all the pieces, over the terrain of the first."""
    if len(pieces) == 1:
        return pieces[0]
    rain = xr.concat([piece[["model", "gauge_model"]] for piece in pieces], "time").sortby("time")
    return rain.assign(pieces[0].drop_dims("time").data_vars)


def _complete(
    outcome: Outcome, network: Network, fields: xr.Dataset, tables: list[pd.DataFrame]
) -> None:
    outcome.fields = fields.assign(rmse=rmse_map(fields))
    periods = pd.concat(tables).sort_values("period_end_utc", kind="stable", ignore_index=True)
    outcome.sums.periods = periods
    outcome.sums.details = xr.concat(
        [detail_sums(part, network) for part in blocks(fields)], "time"
    )
    outcome.sums.peak = peak_error(fields["model"], fields["observed"])
