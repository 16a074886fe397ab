"""Fitting a network: each gauge by its method, then design depths and tables for all at once."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pipeline.idf import diagnostics, idf_remarks
from pipeline.idf.curves import RECORD_LENGTHS_TRUSTED, Curves, period_grid
from pipeline.idf.design_depths import (
    DesignDepths,
    derived_durations,
    design_bounds,
    design_depths,
    design_equations,
)
from pipeline.idf.equations import equation_table
from pipeline.idf.fit_options import DURATION_GEV, REGIONAL_GEV, NoFit, Options
from pipeline.idf.maxima import Floats, Steps
from pipeline.idf.peaks_over_threshold import (
    Shapes,
    estimate_at_site,
    neighbours_shapes,
    own_shapes,
)
from pipeline.idf.pooled_depths import Pools, pooled_gev, pooled_pareto
from pipeline.idf.result import NetworkIdf, annual_maxima_table, grouped
from pipeline.idf.samples import Gauge, long_enough
from pipeline.idf.trends import fit_covariate, trend_table
from pipeline.idf.uncertainty import Estimate, Estimates, ReturnPeriods, check_size
from pipeline.mapper import Mapper, in_turn
from tamia_messages import InputError, Notice, notice, warning

_PLACE = ["easting_m", "northing_m"]


class Candidate(NamedTuple):
    """A record or a table. Each version of it is a gauge to fit, or the reason why it is none."""

    station: str
    is_series: bool
    step_min: int | None
    observed_years: float
    kept: Gauge | Notice
    unchecked: Gauge | Notice | None = None
    """Before quality control, where that changed it."""
    without_suspects: Gauge | Notice | None = None

    @property
    def gauge(self) -> Gauge | None:
        return self.kept if isinstance(self.kept, Gauge) else None


def attempt(make: Callable[..., Gauge], *arguments: Any) -> Gauge | Notice:
    try:
        return make(*arguments)
    except NoFit as refusal:
        return refusal.reason


def fit_candidates(
    candidates: list[Candidate], places: pd.DataFrame, options: Options, mapper: Mapper
) -> NetworkIdf:
    """`places` has each station's easting, northing and altitude."""
    candidates, said = _one_for_each_station(candidates)
    refusals = [each.kept for each in candidates if isinstance(each.kept, Notice)]
    if not (gauges := [each.gauge for each in candidates if each.gauge]):
        raise NoFit(grouped(refusals)[0] if refusals else notice("There are no records to fit."))
    names = [gauge.station for gauge in gauges]
    periods = periods_of(gauges, options)
    longest = max(gauge.observed_years for gauge in gauges)
    check_size(options.resamples, len(periods.table), longest, len(gauges) - 1)
    network = NetworkModel(places, periods, options, shapes_nearby(gauges, places, options))

    estimates, depths, covariate = network.fit(gauges, mapper)
    years = np.full(depths.origin.shape, np.nan)
    observed = list(diagnostics.observed_maxima(gauges, estimates))
    for each in observed:
        years[each.row, each.column] = each.years
    tested = mapper(
        partial(diagnostics.distribution_tables, estimates=estimates), [observed], notice("IDF")
    )
    equations = design_equations(gauges, depths, periods, options)

    shortest = np.nanmin(years, axis=1).tolist()
    design, read = _curves(names, depths, periods, shortest)
    without = list(map(network.fit_version(candidates, "without_suspects", mapper).get, names))
    tables = {
        "depths": _depth_table(depths, estimates, covariate, years, without, periods, options),
        "equations": equation_table([one for each in equations for one in each]).assign(
            gauge=np.repeat(np.arange(len(gauges)), list(map(len, equations)))
        ),
        "annual_maxima": annual_maxima_table(gauges),
        "observed": diagnostics.observed_points(observed, depths, periods.annual),
        "exceedances": diagnostics.exceedance_table(observed, estimates, depths, periods),
        "trends": trend_table(gauges),
    }
    (distributions,) = tested
    tables |= distributions | ({} if covariate is None else {"covariate": covariate})
    station_names = pd.Series(names, dtype=str).array
    for table in tables.values():
        table.insert(0, "station", station_names.take(table.pop("gauge").to_numpy(int)))
    if any(each.unchecked for each in candidates):
        unchecked = network.fit_version(candidates, "unchecked", mapper)
        tables["quality_effect"] = _quality_effect(candidates, unchecked, design)
    tables["gauges"] = _gauge_table(
        candidates, dict(zip(names, estimates.pool_gauges, strict=True))
    )

    said += [replace(each, is_warning=True) for each in refusals]
    for gauge, n_years in zip(gauges, shortest, strict=True):
        said += idf_remarks.on_gauge(gauge, n_years, options)
    said += [*_unfitted_without_suspects(candidates), *idf_remarks.on_tables(tables)]
    said += [*_unplaced(places.loc[names]), *idf_remarks.on_network(gauges, periods, options)]
    facts = _facts(gauges, periods, options, covariate, tables["exceedances"])
    by_station = dict(zip(names, equations, strict=True))
    return NetworkIdf(design, read, by_station, facts, {g.station: g for g in gauges}, tables, said)


def _one_for_each_station(candidates: list[Candidate]) -> tuple[list[Candidate], list[Notice]]:
    """Of a series and a table, the series, unless the table has over twice its years."""
    chosen: dict[str, Candidate] = {}
    said = []
    for new in candidates:
        if (old := chosen.setdefault(new.station, new)) is new:
            continue
        if new.gauge and (not old.gauge or new.observed_years > 2 * old.gauge.observed_years):
            chosen[new.station] = new
            said.append(
                warning(
                    "At {stations} the depths come from the table of maxima, and not from the "
                    "much shorter series.",
                    stations=new.station,
                )
            )
        else:
            said.append(
                warning(
                    "At {stations} the depths come from the series, and the table of maxima is "
                    "not used.",
                    stations=new.station,
                )
            )
    return list(chosen.values()), said


def periods_of(gauges: Sequence[Gauge], options: Options) -> ReturnPeriods:
    """In one network T means one thing: a yearly chance only if no gauge fits event maxima."""
    annual = not any(gauge.peaks for gauge in gauges)
    table = np.unique(np.asarray(options.return_periods_yr, dtype=float))
    if not len(table := table[table > 1] if annual else table):
        raise NoFit(notice("No fit: annual maxima give only return periods over 1 year."))
    return ReturnPeriods(table, period_grid(table, annual=annual), annual)


def shapes_nearby(
    gauges: Sequence[Gauge], places: pd.DataFrame, options: Options
) -> dict[str, Shapes]:
    if (options.method, options.shape) != ("pareto", "pooled") or len(gauges) < 2:
        return {}
    names = [gauge.station for gauge in gauges]
    shapes = neighbours_shapes(list(map(own_shapes, gauges)), places.loc[names, _PLACE].to_numpy())
    return dict(zip(names, shapes, strict=True))


class NetworkModel(NamedTuple):
    """What stays the same when a network is fitted again with some records changed."""

    places: pd.DataFrame
    periods: ReturnPeriods
    options: Options
    shapes: dict[str, Shapes]
    halves: bool = True

    def fit(
        self, gauges: Sequence[Gauge], mapper: Mapper = in_turn
    ) -> tuple[Estimates, DesignDepths, pd.DataFrame | None]:
        options = self.options
        durations = {d for g in gauges for d in (*g.fitted_min, *derived_durations(g, options))}
        estimates = Estimates.blank(len(gauges), np.array(sorted(durations)), self.periods)
        places = self.places.loc[[gauge.station for gauge in gauges]]
        self._fit_alone(gauges, estimates, mapper)
        self._fit_pooled(gauges, places, estimates, mapper)
        factors, covariate = np.full(len(gauges), options.climate_multiplier), None
        if options.covariate is not None:
            covariate = fit_covariate(gauges, Pools(places[_PLACE].to_numpy()), options)
            factors *= covariate["trend_factor"].to_numpy()
        return (
            estimates,
            design_depths(gauges, estimates, factors, self.periods, options),
            covariate,
        )

    def _is_pooled(self, gauge: Gauge) -> bool:
        if gauge.method in ("annual", "daily"):
            return self.options.distribution == REGIONAL_GEV
        return gauge.method == "pareto" and self.options.shape == "regional"

    def _fit_alone(self, gauges: Sequence[Gauge], estimates: Estimates, mapper: Mapper) -> None:
        if not (rows := [row for row, gauge in enumerate(gauges) if not self._is_pooled(gauge)]):
            return
        items = [(gauges[row], self.shapes.get(gauges[row].station)) for row in rows]
        task = partial(_estimate_alone, periods=self.periods, options=self.options)
        for row, found in zip(rows, list(mapper(task, items, notice("IDF"))), strict=True):
            for duration, (estimate, name, gev) in found.items():
                estimates.put(row, duration, estimate)
                cell = row, estimates.column(duration)
                estimates.distribution[cell], estimates.gev[cell] = name, gev

    def _fit_pooled(
        self, gauges: Sequence[Gauge], places: pd.DataFrame, estimates: Estimates, mapper: Mapper
    ) -> None:
        poolings = list(self._poolings(gauges))
        task = _PooledFits(gauges, places, self.periods, self.options.resamples, self.halves)
        outcomes = mapper(task, poolings, notice("IDF"))
        for (duration, members, takers, _), (estimate, gev, sizes) in zip(
            poolings, outcomes, strict=True
        ):
            rows = members[takers]
            estimates.put(rows, duration, Estimate(*(each[..., takers, :] for each in estimate)))
            estimates.pool_gauges[rows] = np.maximum(estimates.pool_gauges[rows], sizes[takers])
            if gev is not None:
                cells = rows, estimates.column(duration)
                estimates.distribution[cells], estimates.gev[cells] = REGIONAL_GEV, gev[takers]

    def _poolings(self, gauges: Sequence[Gauge]) -> Iterator["_Pooling"]:
        """At each duration, a pool is drawn from the gauges that have it."""
        # A season's maxima are not a year's, so the two kinds are never pooled.
        for is_seasonal in (False, True):
            rows = [row for row, each in enumerate(gauges) if bool(each.season) == is_seasonal]
            for duration in sorted({d for row in rows for d in gauges[row].fitted_min}):
                having = np.array([row for row in rows if duration in gauges[row].fitted_min])
                pooled = np.array([self._is_pooled(gauges[row]) for row in having])
                by_peaks = np.array([bool(gauges[row].peaks) for row in having])
                if len(members := having[pooled & by_peaks]):
                    yield _Pooling(duration, members, slice(None), by_peaks=True)
                if (takers := pooled & ~by_peaks).any():
                    # Gauges that are fitted in other ways lend their annual maxima.
                    lends = np.array([gauges[row].has_maxima(duration) for row in having]) | takers
                    yield _Pooling(duration, having[lends], takers[lends], by_peaks=False)

    def fit_version(
        self, candidates: list[Candidate], version: str, mapper: Mapper = in_turn
    ) -> dict[str, Curves]:
        """The design curves of the gauges that have this version, when all take it."""
        changed = {each.station for each in candidates if isinstance(getattr(each, version), Gauge)}
        versions = [getattr(each, version) or each.kept for each in candidates]
        gauges = [
            g for g in versions if isinstance(g, Gauge) and not (g.peaks and self.periods.annual)
        ]
        if not changed or not gauges:
            return {}
        quick = self._replace(options=replace(self.options, resamples=0), halves=False)
        try:
            depths = quick.fit(gauges, mapper)[1]
        except InputError:  # A year that comes back may have no value of the covariate.
            return {}
        names = [gauge.station for gauge in gauges]
        design, _ = _curves(names, depths, self.periods, [np.nan] * len(names))
        return {station: curves for station, curves in design.items() if station in changed}


class _Pooling(NamedTuple):
    duration_min: int
    members: Steps
    """The rows of the gauges that pools are drawn from."""
    takers: Any
    """Which of the members take the pooled fit."""
    by_peaks: bool


@dataclass
class _PooledFits:
    """A task, which gives a pooling's estimate, its GEV if it is one, and the pools' sizes."""

    gauges: Sequence[Gauge]
    places: pd.DataFrame
    periods: ReturnPeriods
    resamples: int
    halves: bool
    _pools: dict[bytes, Pools] = field(default_factory=dict)

    def __call__(self, pooling: _Pooling) -> tuple[Estimate, Floats | None, Steps]:
        duration, members, _, by_peaks = pooling
        gauges, places = [self.gauges[row] for row in members], self.places.iloc[members]
        if members.tobytes() not in self._pools:
            self._pools[members.tobytes()] = Pools(places[_PLACE].to_numpy())
        pools, periods = self._pools[members.tobytes()], self.periods
        if by_peaks:
            return (
                pooled_pareto(gauges, duration, pools, periods, self.resamples),
                None,
                pools.sizes,
            )
        yearly = periods.as_yearly_chances()
        fit = pooled_gev(
            gauges, duration, pools, places, yearly, self.resamples, halves=self.halves
        )
        return *fit, pools.sizes


def _estimate_alone(
    item: tuple[Gauge, Shapes | None], periods: ReturnPeriods, options: Options
) -> dict[int, tuple[Estimate, str, Floats | float]]:
    """By duration: the estimate, its distribution's name and its GEV."""
    gauge, shapes = item
    if gauge.peaks:
        found = estimate_at_site(gauge, periods, options, shapes or Shapes.unknown())
        return {duration: (estimate, "", np.nan) for duration, estimate in found.items()}
    # scipy.stats and scipy.optimize are slow to import, and the Pareto method does without them.
    from pipeline.idf.annual_series import DISTRIBUTIONS, chosen_distribution, estimate_depths
    from pipeline.idf.duration_gev import estimate_across_durations

    periods = periods.as_yearly_chances()
    if gauge.method == DURATION_GEV:
        across = estimate_across_durations(gauge, periods, options.resamples > 0)
        return {duration: (each, DURATION_GEV, gev) for duration, (each, gev) in across.items()}
    estimates: dict[int, tuple[Estimate, str, Floats | float]] = {}
    for duration in gauge.fitted_min:
        years, maxima_mm = gauge.maxima(duration)
        name = chosen_distribution(options.distribution, maxima_mm)
        estimate = estimate_depths(
            DISTRIBUTIONS[name], years, maxima_mm, periods, options.resamples
        )
        estimates[duration] = estimate, name, np.nan
    return estimates


def _curves(
    names: list[str], depths: DesignDepths, periods: ReturnPeriods, years: list[float]
) -> tuple[dict[str, Curves], dict[str, Curves]]:
    """For design and as read: the very same object where they are equal."""
    design, read = dict[str, Curves](), dict[str, Curves]()
    for row, station in enumerate(names):
        for curves, grid_mm in ((design, depths.design_mm[row]), (read, depths.read_mm[row])):
            known = ~np.isnan(grid_mm[:, 0])
            curves[station] = Curves(
                depths.durations_min[known], periods.grid, grid_mm[known], years[row]
            )
        if np.array_equal(design[station].grid_mm, read[station].grid_mm):
            read[station] = design[station]
    return design, read


def _depth_table(
    depths: DesignDepths,
    estimates: Estimates,
    covariate: pd.DataFrame | None,
    years: Floats,
    without_suspects: list[Curves | None],
    periods: ReturnPeriods,
    options: Options,
) -> pd.DataFrame:
    log_error, trend = estimates.log_error, np.ones(len(years))
    if covariate is not None:
        log_error = np.hypot(log_error, covariate["log_error"].to_numpy()[:, None, None])
        trend = covariate["trend_factor"].to_numpy()
    depths_mm, minutes = depths.design_mm[..., periods.columns], depths.durations_min[:, None]
    lower_mm, upper_mm = design_bounds(depths, log_error, years, periods, options.confidence)
    without_mm = np.full(depths_mm.shape, np.nan)
    for row, curves in enumerate(without_suspects):
        if curves:
            without_mm[row] = curves.depth_mm(minutes, periods.table)
    trusted = long_enough(
        depths.at_origin(years)[..., None], periods.table / RECORD_LENGTHS_TRUSTED
    )
    columns = {
        "gauge": np.arange(len(years))[:, None, None],
        "duration_min": minutes,
        "return_period_yr": periods.table,
        "depth_mm": depths_mm,
        "intensity_mm_per_h": 60 * depths_mm / minutes,
        "lower_mm": lower_mm,
        "upper_mm": upper_mm,
        "beyond_record": ~trusted,
        "source": depths.source[..., None],
        "step_factor": depths.step_factor[..., None],
        "trend_factor": trend[:, None, None],
        "climate_factor": options.climate_multiplier,
        "depth_without_suspect_mm": without_mm,
    }
    known = ~np.isnan(depths_mm)
    return pd.DataFrame(
        {name: np.broadcast_to(v, known.shape)[known] for name, v in columns.items()}
    )


def _quality_effect(
    candidates: list[Candidate], read: dict[str, Curves], kept: dict[str, Curves]
) -> pd.DataFrame:
    """The 5-year depths before and after quality control; blank where either has no fit."""
    rows = []
    for station in [each.station for each in candidates if each.unchecked]:
        both = read.get(station), kept.get(station)
        durations = np.unique([minutes for each in both if each for minutes in each.durations_min])
        depths_mm = (
            each.depth_mm(durations, idf_remarks.EFFECT_PERIOD_YR) if each else durations * np.nan
            for each in both
        )
        rows += [(station, *row) for row in zip(durations, *depths_mm, strict=True)]
    table = pd.DataFrame(rows, columns=["station", "duration_min", "read_mm", "kept_mm"])
    return table.assign(change_pct=100 * (table["kept_mm"] / table["read_mm"] - 1))


def _gauge_table(candidates: list[Candidate], pool_gauges: dict[str, Any]) -> pd.DataFrame:
    rows = []
    for each in candidates:
        row: dict[str, Any] = {"station": each.station}
        row["data"] = "series" if each.is_series else "maxima"
        row |= {"method": "none", "step_min": each.step_min, "observed_years": each.observed_years}
        row |= {"incomplete_years": "", "season": ""}
        if gauge := each.gauge:
            complete = ~np.isnan(gauge.annual_mm).all(axis=1)
            row |= {
                "method": gauge.method,
                "step_min": gauge.step_min,
                "observed_years": gauge.observed_years,
                "complete_years": int(complete.sum()),
                "incomplete_years": " ".join(map(str, gauge.years[~complete])),
                "season": " ".join(map(str, gauge.season)),
                "pool_gauges": pool_gauges[gauge.station],
            }
        rows.append(row)
    table = pd.DataFrame(rows)
    return table.assign(step_min=pd.to_numeric(table["step_min"]))


def _unfitted_without_suspects(candidates: list[Candidate]) -> Iterator[Notice]:
    for each in candidates:
        if each.gauge and isinstance(each.without_suspects, Notice):
            yield warning(
                "At {stations} too little is left to fit without the suspect values, so the depths "
                "rest on them. Check the findings.",
                stations=each.station,
            )


def _unplaced(places: pd.DataFrame) -> Iterator[Notice]:
    if len(places) > 1:
        for station in places.index[places[_PLACE].isna().any(axis=1)]:
            yield notice(
                "With no place given, each of {stations} is fitted alone.", stations=station
            )


def _facts(
    gauges: Sequence[Gauge],
    periods: ReturnPeriods,
    options: Options,
    covariate: pd.DataFrame | None,
    exceedances: pd.DataFrame,
) -> dict[str, Any]:
    methods = {gauge.method for gauge in gauges}
    method = options.method if options.method in methods else min(methods)
    _, ratio, held_out = diagnostics.overall_ratios(exceedances)
    seasonal = all(gauge.season for gauge in gauges)
    named = getattr(options.covariate, "name", options.covariate) or "covariate"
    return {
        "exceedance_ratio": round(ratio, 3),
        "held_out_ratio": None if np.isnan(held_out) else round(held_out, 3),
        "method": method,
        "annual": periods.annual,
        "confidence": options.confidence if options.resamples else None,
        "return_periods_yr": periods.table.tolist(),
        "shape": options.shape,
        "distribution": options.distribution,
        "step_factor": options.step_factor,
        "season_months": sorted({m for g in gauges for m in g.season}) if seasonal else None,
        "covariate": None if covariate is None else str(named),
        "covariate_at": None if covariate is None else float(covariate["covariate_at"].iloc[0]),
        "climate_factor": round(options.climate_multiplier, 4),
        "warming_c": options.warming_c,
        "climate_pct_per_degree": options.climate_pct_per_degree,
    }
