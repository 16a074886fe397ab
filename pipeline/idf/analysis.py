"""The ways in: IDF curves for a network, for one gauge's series, or for its annual maxima."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import repeat
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from pipeline.gauges import Record, as_record, as_records
from pipeline.idf.fit_options import PEAK_METHODS, RETURN_PERIODS_YR, Options
from pipeline.idf.idf_remarks import unused_options
from pipeline.idf.network_fit import Candidate, attempt, fit_candidates
from pipeline.idf.result import Idf, NetworkIdf
from pipeline.idf.samples import gauge_of_record, gauge_of_table
from pipeline.mapper import Mapper, in_turn
from tamia_messages import InputError, notice, some_of

_MAXIMA_COLUMNS = ["station", "year", "duration_min", "depth_mm"]


def fit_network(
    rain: Any = None,
    stations: pd.DataFrame | str | PathLike[str] | None = None,
    *,
    maxima: Any = None,
    findings: pd.DataFrame | None = None,
    unchecked: Any = None,
    method: str | None = None,
    durations_min: Sequence[int] | None = None,
    return_periods_yr: Sequence[float] = RETURN_PERIODS_YR,
    min_years: float = 5,
    shape: str = "regional",
    distribution: str | None = None,
    year_start_month: int = 1,
    min_year_share: float = 0.8,
    season_months: Sequence[int] | None = None,
    step_factor: bool = True,
    daily_factor: float = 1.13,
    maxima_step_min: int | None = None,
    daily_ratios: Sequence[tuple[int, float]] | None = None,
    short_durations: str = "ratios",
    hourly_ratios: Sequence[tuple[int, float]] | None = None,
    covariate: str | pd.Series | None = None,
    covariate_at: float | None = None,
    covariate_level: float = 0.05,
    climate_factor: float | None = None,
    warming_c: float | None = None,
    climate_pct_per_degree: float = 7,
    equations: Sequence[str] = ("general", "power-law"),
    equation_fit: str = "logarithms",
    equation_ranges_min: Sequence[tuple[int, int]] = (),
    resamples: int = 200,
    confidence: float = 0.9,
    timezone: str = "UTC",
    extrapolated_min: Sequence[int] = (),
    mapper: Mapper = in_turn,
) -> NetworkIdf:
    """Design depths for every gauge of a network, as `tamia run` gives them.

    The rain is taken as it is: pass it through `check_records` or `check_maxima` first.

    Parameters
    ----------
    rain
        Series of rain: what `read_gauges` or `check_records` gives, records, or a frame of depths
        in mm with a column for each gauge, indexed by the end of each step.
    stations
        A table, or its file, with `station`, `lat` and `lon` (or `easting_m` and `northing_m`),
        and `altitude_m` if known. By default a reading's own. Without places nothing is pooled.
    maxima
        Annual maxima, beside `rain` or instead of it: `station, year, duration_min, depth_mm`, or
        what `read_maxima` or `check_maxima` gives.
    findings
        The log of `check_records`. The depths are then also given without the suspect values, as
        they are where `maxima` has the column `suspect`.
    unchecked
        The rain as it was before quality control, for the table "quality_effect".
    method
        "pareto", "gamma" or "gamma-density" on event maxima; "annual" or "duration-gev" on annual
        maxima; or "daily". By default "pareto", or "annual" if a distribution is named. Daily
        gauges always take "daily", and tables cannot take the first three.
    durations_min
        In minutes. By default a table's own, or 27 from 5 min to 30 h.
    return_periods_yr
        In years.
    min_years
        A gauge with fewer observed years gets no fit.
    shape
        Of the Pareto method: "regional" pools the whole growth curve, "pooled" only its shape,
        and "own" nothing.
    distribution
        Of annual maxima: by default "regional-gev". The others are fitted at each gauge alone:
        "gumbel", "gumbel-ml", "gumbel-finite", "gev", "log-normal", "log-gumbel", "pearson3",
        "log-pearson3", "gamma", or the "best" of those.
    year_start_month
        From 1 to 12; 10 gives water years from October.
    min_year_share
        A year with less of its time observed gives no annual maximum.
    season_months
        The months to use, or that tables stand for. By default those in which each gauge runs.
    step_factor
        Whether design depths are raised by 1 + 0.13 k^-1.5 for windows of k fixed steps.
    daily_factor
        That factor for one daily reading.
    maxima_step_min
        The step, in minutes, of the readings behind `maxima`; by default they are of sliding
        windows. A gauge with whole days alone takes `daily_factor` instead.
    daily_ratios, hourly_ratios
        Pairs of minutes and share of the 24 h depth, and of the 1 h depth.
    short_durations
        How those of `durations_min` that are under the step are derived: "ratios", "scaling" or
        "none".
    covariate
        "year" for a trend, or a Series of a value for each year.
    covariate_at
        The value to design for; by default the last year's.
    covariate_level
        The covariate is used where its p-value is at most this. 1 uses it everywhere.
    climate_factor
        Multiplies every design depth.
    warming_c, climate_pct_per_degree
        Or give the warming in °C, and the rise for each degree in per cent, which is compounded.
    equations
        Among "general", "power-law", "talbot", "sherman" and "chow".
    equation_fit
        Least squares on "logarithms" or on "intensities".
    equation_ranges_min
        Pairs (from, to) of minutes to fit as well as the whole.
    resamples, confidence
        Of the intervals: how many resamples of the years, or 0, and the chance to hold the truth.
    timezone
        Where years begin and end: a study's `local_timezone`.
    extrapolated_min
        Durations under 1 h to add at daily gauges, unless `durations_min` is given.
    mapper
        Runs a task over the gauges, as `mapper(task, items, label)`, and keeps their order.

    Returns
    -------
    NetworkIdf

    Raises
    ------
    NoFit
        Where no gauge can be fitted. Otherwise those that cannot are named in the warnings.

    References
    ----------
    Hosking and Wallis (1987, 1997); Koutsoyiannis, Kozonis and Manetas (1998).

    Examples
    --------
    Three synthetic gauges with one climate, whose true 10-year hour is 48 mm:

    >>> keys = [list("ABC"), range(1991, 2021), [60]]
    >>> maxima = pd.MultiIndex.from_product(keys, names=["station", "year", "duration_min"])
    >>> maxima = maxima.to_frame(index=False)
    >>> maxima["depth_mm"] = np.random.RandomState(0).gumbel(30, 8, 90)
    >>> stations = pd.DataFrame({"station": list("ABC"), "lat": [0, 0.1, 0], "lon": [0, 0, 0.1]})
    >>> depths = fit_network(maxima=maxima, stations=stations, return_periods_yr=[10]).depths
    >>> bool(((depths.lower_mm < 48) & (48 < depths.upper_mm)).all())
    True
    """
    options = _options(locals())
    if rain is None and maxima is None:
        raise InputError(notice("there is nothing to fit"), notice("Give rain, maxima or both"))
    if findings is None and isinstance(rain, tuple):
        findings = getattr(rain, "findings", None)
    stations = getattr(rain, "stations", None) if stations is None else stations
    candidates = [] if rain is None else _of_records(rain, unchecked, findings, options, mapper)
    if maxima is not None:
        maxima = maxima[0] if isinstance(maxima, tuple) and maxima else maxima
        candidates += _of_tables(_valid_maxima(getattr(maxima, "maxima", maxima)), options)
    places = _places(stations, [candidate.station for candidate in candidates])
    return fit_candidates(candidates, places, options, mapper)


def fit_idf(
    rain: pd.Series | Record,
    *,
    method: str | None = None,
    durations_min: Sequence[int] | None = None,
    return_periods_yr: Sequence[float] = RETURN_PERIODS_YR,
    min_years: float = 5,
    shape: str = "regional",
    distribution: str | None = None,
    year_start_month: int = 1,
    min_year_share: float = 0.8,
    season_months: Sequence[int] | None = None,
    step_factor: bool = True,
    daily_factor: float = 1.13,
    maxima_step_min: int | None = None,
    daily_ratios: Sequence[tuple[int, float]] | None = None,
    short_durations: str = "ratios",
    hourly_ratios: Sequence[tuple[int, float]] | None = None,
    covariate: str | pd.Series | None = None,
    covariate_at: float | None = None,
    covariate_level: float = 0.05,
    climate_factor: float | None = None,
    warming_c: float | None = None,
    climate_pct_per_degree: float = 7,
    equations: Sequence[str] = ("general", "power-law"),
    equation_fit: str = "logarithms",
    equation_ranges_min: Sequence[tuple[int, int]] = (),
    resamples: int = 200,
    confidence: float = 0.9,
    timezone: str = "UTC",
    extrapolated_min: Sequence[int] = (),
) -> Idf:
    """Design depths from one gauge's series, taken as it is, with no quality control.

    Parameters
    ----------
    rain
        A record, or depths in mm indexed by the end of their step, NaN where missing.
    method, distribution, shape, durations_min, return_periods_yr, min_years
        What is fitted, and how, as in `fit_network`.
    year_start_month, min_year_share, season_months, timezone
        What a year is, as in `fit_network`.
    step_factor, daily_factor, maxima_step_min
        The factor for fixed steps, as in `fit_network`.
    daily_ratios, short_durations, hourly_ratios, extrapolated_min
        Durations under the step, as in `fit_network`.
    covariate, covariate_at, covariate_level, climate_factor, warming_c, climate_pct_per_degree
        A changing climate, as in `fit_network`.
    equations, equation_fit, equation_ranges_min, resamples, confidence
        Equations and intervals, as in `fit_network`.

    Returns
    -------
    Idf

    Raises
    ------
    NoFit
        Where there is too little to fit.

    References
    ----------
    Hosking and Wallis (1987).

    Examples
    --------
    >>> hours = pd.date_range("2000-01-01 01:00", "2020-01-01", freq="h")
    >>> random = np.random.default_rng(0)
    >>> rain = random.exponential(5, len(hours)) * (random.random(len(hours)) < 0.01)
    >>> idf = fit_idf(pd.Series(rain, hours), return_periods_yr=[5], step_factor=False)
    >>> row = idf.depths.iloc[0]
    >>> bool(row.lower_mm < 5 * np.log(87.66 * 5) < row.upper_mm)  # the truth
    True
    """
    options = _options(locals())
    return _fit_alone(_of_record((as_record(rain), None, None), options), options)


def fit_annual_maxima(
    maxima_mm: pd.DataFrame,
    *,
    station: str = "gauge",
    method: str | None = None,
    durations_min: Sequence[int] | None = None,
    return_periods_yr: Sequence[float] = RETURN_PERIODS_YR,
    min_years: float = 5,
    shape: str = "regional",
    distribution: str | None = None,
    year_start_month: int = 1,
    min_year_share: float = 0.8,
    season_months: Sequence[int] | None = None,
    step_factor: bool = True,
    daily_factor: float = 1.13,
    maxima_step_min: int | None = None,
    daily_ratios: Sequence[tuple[int, float]] | None = None,
    short_durations: str = "ratios",
    hourly_ratios: Sequence[tuple[int, float]] | None = None,
    covariate: str | pd.Series | None = None,
    covariate_at: float | None = None,
    covariate_level: float = 0.05,
    climate_factor: float | None = None,
    warming_c: float | None = None,
    climate_pct_per_degree: float = 7,
    equations: Sequence[str] = ("general", "power-law"),
    equation_fit: str = "logarithms",
    equation_ranges_min: Sequence[tuple[int, int]] = (),
    resamples: int = 200,
    confidence: float = 0.9,
    timezone: str = "UTC",
    extrapolated_min: Sequence[int] = (),
) -> Idf:
    """Design depths from one gauge's annual maxima.

    Parameters
    ----------
    maxima_mm
        Depths in mm, with a row for each year and a column for each duration in minutes. Whole
        days alone are taken as readings at a fixed hour, unless `method` is "annual".
    station
        The gauge's name.
    method, distribution, shape, durations_min, return_periods_yr, min_years
        What is fitted, and how, as in `fit_network`.
    year_start_month, min_year_share, season_months, timezone
        What a year is, as in `fit_network`.
    step_factor, daily_factor, maxima_step_min
        The factor for fixed steps, as in `fit_network`.
    daily_ratios, short_durations, hourly_ratios, extrapolated_min
        Durations under the step, as in `fit_network`.
    covariate, covariate_at, covariate_level, climate_factor, warming_c, climate_pct_per_degree
        A changing climate, as in `fit_network`.
    equations, equation_fit, equation_ranges_min, resamples, confidence
        Equations and intervals, as in `fit_network`.

    Returns
    -------
    Idf

    Raises
    ------
    NoFit
        Where there is too little to fit.

    References
    ----------
    Hosking, Wallis and Wood (1985); Chow, Maidment and Mays (1988).

    Examples
    --------
    >>> maxima = pd.DataFrame({60: [21, 35, 28, 24, 41, 30]}, index=range(2001, 2007))
    >>> idf = fit_annual_maxima(maxima, distribution="gumbel", return_periods_yr=[10])
    >>> idf.depths.depth_mm.round(1).item()
    39.4
    """
    options = _options(locals(), are_maxima=True)
    if method in PEAK_METHODS:
        raise InputError(
            notice("{method} needs a record, and these are annual maxima", method=method),
            notice("Leave out the method"),
        )
    try:
        table = pd.DataFrame(maxima_mm).rename(columns=int).astype(float).sort_index(axis=1)
        years = table.index.year if isinstance(table.index, pd.DatetimeIndex) else table.index
        table = table.set_axis(years.astype(int)).sort_index()
        valid = table.index.is_unique and table.columns.is_unique and table.columns.min() > 0
    except (TypeError, ValueError):
        valid = False
    if not valid:
        raise InputError(
            notice("the annual maxima are not understood"),
            notice("Give a row for each year, and a column for each duration in minutes"),
        )
    table = table.where((table >= 0) & (table < np.inf))
    arrays = table.index.to_numpy(), table.columns.to_numpy(), table.to_numpy()
    fit = attempt(gauge_of_table, station, *arrays, options)
    return _fit_alone(Candidate(station, False, None, len(table), fit), options)


def _options(arguments: dict[str, Any], are_maxima: bool = False) -> Options:
    """Naming a distribution, and no method, asks for that distribution to be fitted."""
    has_series = not are_maxima and arguments["rain"] is not None
    if has_series and arguments["distribution"] and not arguments["method"]:
        arguments = arguments | {"method": "annual"}
    return Options.among(arguments)


def _fit_alone(candidate: Candidate, options: Options) -> Idf:
    if candidate.gauge and (unused := unused_options([candidate.gauge], options)):
        raise InputError(
            notice(
                "the method {method} takes no {name}", method=candidate.gauge.method, name=unused[0]
            ),
            notice("Leave it out, or choose another method"),
        )
    network = fit_candidates([candidate], _places(None, [candidate.station]), options, in_turn)
    return network[candidate.station]


def records_in(rain: Any) -> Iterable[Record]:
    """An iterator of records stays one, so that a large network is never in memory at once."""
    return map(as_record, rain) if isinstance(rain, Iterator) else as_records(rain).values()


def _of_records(
    rain: Any, unchecked: Any, findings: pd.DataFrame | None, options: Options, mapper: Mapper
) -> list[Candidate]:
    records = records_in(rain)
    before: Iterable[Record | None] = repeat(None)
    if isinstance(unchecked, Iterator):
        before = unchecked
    elif unchecked is not None:
        records, by_station = list(records), as_records(unchecked)
        before = [by_station.get(record.station) for record in records]
    suspects = {}
    if findings is not None and len(findings):
        from pipeline.quality import suspect_values, without_suspects

        suspects = dict(iter(suspect_values(findings).groupby("station")))
    versions = (
        (
            record,
            read if read and _differ(record, read) else None,
            without_suspects(record, suspects[record.station])
            if record.station in suspects
            else None,
        )
        for record, read in zip(records, before, strict=False)
    )
    return list(mapper(partial(_of_record, options=options), versions, notice("Maxima")))


def _differ(kept: Record, read: Record) -> bool:
    if kept.station != read.station:
        cause = notice("the unchecked records come in another order")
        raise InputError(cause, notice("Give them as a list or a mapping"))
    fields = ("wet_steps", "wet_mm", "missing", "coarse")
    return not all(np.array_equal(getattr(kept, name), getattr(read, name)) for name in fields)


def _of_record(
    versions: tuple[Record, Record | None, Record | None], options: Options
) -> Candidate:
    """From a record as kept, as read and without its suspect values."""
    record, *others = versions
    fits = [attempt(gauge_of_record, each, options) if each else None for each in others]
    about = record.station, True, record.step_min, record.observed_years
    return Candidate(*about, attempt(gauge_of_record, record, options), *fits)


def _valid_maxima(maxima: Any) -> pd.DataFrame:
    remedy = notice("Give a table with the columns {columns}", columns=", ".join(_MAXIMA_COLUMNS))
    try:
        table = maxima.astype({"station": str, "year": int, "duration_min": int, "depth_mm": float})
    except (AttributeError, KeyError, TypeError, ValueError):
        raise InputError(notice("the annual maxima are not understood"), remedy) from None
    table["depth_mm"] = table["depth_mm"].where(table["depth_mm"].between(0, np.inf, "left"))
    table = table[table.groupby(["station", "duration_min"])["depth_mm"].transform("count") > 0]
    if (table["duration_min"] <= 0).any():
        raise InputError(notice("the annual maxima are not understood"), remedy)
    if (again := table.duplicated(_MAXIMA_COLUMNS[:3])).any():
        names = some_of(table.loc[again, "station"].unique().tolist())
        cause = notice("a year and a duration come twice at {stations}", stations=names)
        raise InputError(cause, notice("Keep one"))
    return table


def _of_tables(maxima: pd.DataFrame, options: Options) -> Iterator[Candidate]:
    year, duration, depth = (maxima[name].to_numpy() for name in _MAXIMA_COLUMNS[1:])
    suspect = maxima["suspect"].to_numpy(bool, na_value=False) if "suspect" in maxima else depth < 0
    for station, rows in maxima.groupby("station", sort=False).indices.items():
        years, row = np.unique(year[rows], return_inverse=True)
        durations, column = np.unique(duration[rows], return_inverse=True)
        all_mm, trusted_mm = np.full((2, len(years), len(durations)), np.nan)
        all_mm[row, column] = depth[rows]
        trusted_mm[row, column] = np.where(suspect[rows], np.nan, depth[rows])
        fit = partial(attempt, gauge_of_table, str(station), years, durations)
        without = fit(trusted_mm, options) if suspect[rows].any() else None
        yield Candidate(str(station), False, None, len(years), fit(all_mm, options), None, without)


def _places(stations: Any, names: list[str]) -> pd.DataFrame:
    """Easting, northing and altitude by station; NaN where unknown."""
    columns, index = ["easting_m", "northing_m", "altitude_m"], pd.Index(dict.fromkeys(names))
    if stations is None or (isinstance(stations, pd.DataFrame) and stations.empty):
        return pd.DataFrame(np.nan, index, columns)
    if isinstance(stations, str | PathLike):
        from pipeline.gauges import read_stations

        stations = read_stations(stations)
    table = (
        stations.set_index("station") if "station" in getattr(stations, "columns", ()) else stations
    )
    pairs = (["easting_m", "northing_m"], ["lat", "lon"])
    if not isinstance(table, pd.DataFrame) or not any(set(pair) <= set(table) for pair in pairs):
        raise InputError(
            notice("the stations have no places"),
            notice("Give a table with station, and lat and lon or easting_m and northing_m"),
        )
    table = table.set_axis(table.index.astype(str))
    if len(index) and not index.isin(table.index).any():
        cause = notice("the station table has none of {stations}", stations=some_of(list(index)))
        raise InputError(cause, notice("Name them in its column `station`"))
    table = table[~table.index.duplicated()].reindex(index)
    heights = [
        name for name in ("altitude_m", "altitude", "elev_m", "elevation_m") if name in table
    ]
    table = table.assign(altitude_m=table[heights[0]] if heights else np.nan)
    if not set(pairs[0]) <= set(table) and len(placed := table.dropna(subset=pairs[1])):
        from pipeline.gauges.projection import local_crs, with_metres

        table = with_metres(placed, local_crs(placed["lat"].to_numpy(), placed["lon"].to_numpy()))
    return (
        table.reindex(index=index, columns=columns).astype(float).replace([np.inf, -np.inf], np.nan)
    )
