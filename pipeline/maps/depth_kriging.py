"""Kriging a network's design depths and their confidence intervals, a duration at a time.

The logarithm of the depth is kriged. The covariance is fitted at the return period nearest 10
years, and the same weights serve the others. A place's interval is that of the gauges around it,
widened by the kriging variance. Pooled depths are taken as free of noise, so the surface passes
through them; a gauge's own fit is noisy, and is smoothed.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from statistics import NormalDist

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial import KDTree

from clustering import SpatialModel, filtered_index
from pipeline.design.depth_tables import Floats
from pipeline.mapper import Mapper, in_turn
from pipeline.maps.depth_arrays import BOUNDS
from tamia_messages import notice

_FITTED_AT_YR = 10
_NOISE_OF_POOLED_DEPTHS = 0.01
"""Pooling has taken out their noise. This share of their variance keeps the equations solvable."""
_ERROR_WITHOUT_AN_INTERVAL = 0.05
_ERROR_OF_A_RATIO = 0.15
_GAIN_FROM_ALTITUDE = 0.02
_GAUGES_FOR_A_COVARIANCE = 10
_USUAL_DEVIATION, _USUAL_RANGE_M = 0.15, 20_000
"""Of ln(depth) between places. Fewer gauges cannot show that their region varies less."""
_SAME_PATTERN = 1e-3
_OWN_SITE_IN_SPACINGS = 0.4
"""What a gauge shares with no neighbour, the nugget, fades out over this distance from it."""

_Group = tuple[NDArray[np.bool_], tuple[np.ndarray, np.ndarray]]
"""Some gauges, and the durations and return periods at which they share their weights."""


@dataclass(frozen=True, eq=False)
class DepthKriging:
    """Spreads `at_gauges`: `depth`, `lower` and `upper` by duration, return period and station."""

    at_gauges: xr.Dataset
    stations: pd.DataFrame
    """In the same order, with `easting_m`, `northing_m` and `altitude_m`."""
    pooled: bool = True
    confidence: float = 0.9
    annual_maxima: pd.DataFrame | None = None
    """On which to judge altitude. Pooled depths have leant on it already, and would favour it."""

    def at(
        self,
        places_m: Floats,
        *,
        reach_km: float,
        altitude_m: Floats | None = None,
        mapper: Mapper = in_turn,
    ) -> tuple[Floats, list[int]]:
        """Depth and its bounds by duration, return period and place, with NaN out of reach; and
        the durations at which altitude was used."""
        depth_mm = self.at_gauges["depth"]
        found = np.full((3, *depth_mm.shape[:2], len(places_m)), np.nan, np.float32)
        with_altitude: set[int] = set()
        groups = list(self._alike())
        outcomes = mapper(
            partial(self._krige, places_m, reach_km, altitude_m), groups, notice("Maps")
        )
        for (_, layers), (near, values, used_altitude) in zip(groups, outcomes, strict=True):
            rows, columns = (index[:, None] for index in layers)
            found[:, rows, columns, np.flatnonzero(near)] = values
            if used_altitude:
                with_altitude.update(depth_mm["duration"].values[layers[0]].tolist())
        return found.astype(float), sorted(with_altitude)

    def _krige(
        self, places_m: Floats, reach_km: float, altitude_m: Floats | None, group: _Group
    ) -> tuple[NDArray[np.bool_], NDArray[np.float32], bool]:
        """The places within reach, their depths and bounds, and whether altitude was used."""
        gauges, layers = group
        distance_m = KDTree(self._places_m[gauges]).query(places_m)[0]
        near, used_altitude = distance_m <= 1000 * reach_km, False
        spread, variance = self._spread(gauges, layers, places_m[near], None)
        if altitude_m is not None and self._favours_altitude(gauges, layers):
            high, used_altitude = near & np.isfinite(altitude_m), True
            redone = self._spread(gauges, layers, places_m[high], altitude_m[high])
            spread[high[near]], variance[high[near]] = redone
        if gauges.sum() < _GAUGES_FOR_A_COVARIANCE:
            usual = -2 * _USUAL_DEVIATION**2 * np.expm1(-distance_m[near] / _USUAL_RANGE_M)
            variance = np.maximum(variance, usual)
        return near, self._with_bounds(spread, variance).astype(np.float32), used_altitude

    @cached_property
    def _places_m(self) -> Floats:
        return self.stations[["easting_m", "northing_m"]].to_numpy(float)

    @cached_property
    def _logs(self) -> Floats:
        """ln(depth), and how far below and above it the bounds lie, by gauge in the last axis."""
        depth, lower, upper = (np.log(self.at_gauges[n].values) for n in ("depth", *BOUNDS))
        margins = np.array([depth - lower, upper - depth])
        known = np.isfinite(margins) & ~self._outranked
        usual = np.where(known, margins, 0).sum(-1) / np.where(known.any(-1), known.sum(-1), np.nan)
        return np.array([depth, *np.where(known, margins, usual[..., None])])

    @cached_property
    def _outranked(self) -> NDArray[np.bool_]:
        """Derived depths, where enough gauges measure the duration. Their own intervals take their
        ratios as exact, so they count as noisy, and get the others' mean margin."""
        derived = self.at_gauges["derived"].values
        measuring = (self.at_gauges["depth"].notnull().values & ~derived).sum(-1, keepdims=True)
        return derived & (measuring >= _GAUGES_FOR_A_COVARIANCE)

    @cached_property
    def _z(self) -> float:
        return NormalDist().inv_cdf((1 + self.confidence) / 2)

    def _alike(self) -> Iterator[_Group]:
        """Sets of (duration, return period) that share gauges and weights: those of one duration,
        and of its neighbours where they differ by a factor, as fixed shares of a day's depth do."""
        groups: list[tuple[NDArray[np.bool_], Floats, list[tuple[int, int]]]] = []
        for row, by_period in enumerate(self._logs[0]):
            known = np.isfinite(by_period)
            for gauges in {mask.tobytes(): mask for mask in known if mask.any()}.values():
                layers = [(row, int(at)) for at in np.flatnonzero((known == gauges).all(axis=1))]
                pattern = by_period[layers[0][1], gauges]
                same = groups and np.array_equal(groups[-1][0], gauges)
                if same and np.ptp(pattern - groups[-1][1]) < _SAME_PATTERN:
                    groups[-1][2].extend(layers)
                else:
                    groups.append((gauges, pattern, layers))
        for gauges, _, layers in groups:
            rows, columns = np.transpose(layers)
            yield gauges, (rows, columns)

    def _reference(self, layers: tuple[np.ndarray, np.ndarray]) -> tuple[int, int]:
        """The layer of the longest duration whose return period is nearest 10 years."""
        years = self.at_gauges["return_period"].values[layers[1]]
        best = np.lexsort((-layers[0], abs(np.log(years / _FITTED_AT_YR))))[0]
        return layers[0][best], layers[1][best]

    def _values_and_noise(
        self, gauges: NDArray[np.bool_], layers: tuple[np.ndarray, np.ndarray]
    ) -> tuple[Floats, Floats]:
        logs, below, above = self._logs[:, *self._reference(layers)][:, gauges]
        error = np.nan_to_num((below + above) / (2 * self._z), nan=_ERROR_WITHOUT_AN_INTERVAL)
        noise = error**2 * (_NOISE_OF_POOLED_DEPTHS if self.pooled else 1)
        return logs, noise + _ERROR_OF_A_RATIO**2 * self._outranked[self._reference(layers)][gauges]

    def _spread(
        self,
        gauges: NDArray[np.bool_],
        layers: tuple[np.ndarray, np.ndarray],
        places_m: Floats,
        altitude_m: Floats | None,
    ) -> tuple[Floats, Floats]:
        """`_logs` by place, quantity and layer, and the kriging variance by place."""
        heights = None if altitude_m is None else self._altitudes(self.stations[gauges])
        known = self._values_and_noise(gauges, layers)
        model = SpatialModel(self._places_m[gauges], *known, altitude_m=heights)
        values = self._logs[:, *layers][..., gauges]
        columns = values.reshape(-1, gauges.sum()).T
        spread, variance = model.predict(places_m, values=columns, altitude_m=altitude_m)
        if self.pooled:
            sure = ~self._outranked[self._reference(layers)][gauges]
            smooth = model.predict(model.places_m, values=columns, altitude_m=heights)[0]
            scale_m = _OWN_SITE_IN_SPACINGS * model.spacing_m
            weights = _nearness(places_m, model.places_m[sure], scale_m)
            spread += weights @ (columns - smooth)[sure]
            variance *= (1 - weights.sum(axis=1) ** 2).clip(0)
        spread = spread.reshape(len(places_m), *values.shape[:2])
        spread[:, 1:] = spread[:, 1:].clip(values[1:].min(axis=-1), values[1:].max(axis=-1))
        return spread, variance

    def _with_bounds(self, spread: Floats, variance: Floats) -> Floats:
        logs, *margins = spread.transpose(1, 2, 0)
        below, above = np.sqrt(np.square(margins) + self._z**2 * variance)
        return np.exp([logs, logs - below, logs + above])

    def _favours_altitude(
        self, gauges: NDArray[np.bool_], layers: tuple[np.ndarray, np.ndarray]
    ) -> bool:
        """Whether a slope with altitude lowers the error at gauges left out."""
        stations, known = self.stations[gauges], self._values_and_noise(gauges, layers)
        if self.annual_maxima is not None and len(self.annual_maxima):
            index = self._raw_index(self.at_gauges["duration"].values[self._reference(layers)[0]])
            stations = self.stations.loc[index.index]
            known = index["log_mean"].to_numpy(), index["noise_variance"].fillna(0).to_numpy()
        if min(each["altitude_m"].count() for each in (stations, self.stations[gauges])) < (
            _GAUGES_FOR_A_COVARIANCE
        ):
            return False
        places_m = stations[["easting_m", "northing_m"]]
        without, using = (
            np.linalg.norm(SpatialModel(places_m, *known, altitude_m=heights).left_out_errors())
            for heights in (None, self._altitudes(stations))
        )
        return bool(using < (1 - _GAIN_FROM_ALTITUDE) * without)

    def _raw_index(self, minutes: float) -> pd.DataFrame:
        """At the measured duration nearest this one."""
        assert self.annual_maxima is not None
        away = abs(np.log(self.annual_maxima["duration_min"] / minutes))
        nearest = self.annual_maxima["duration_min"].iloc[away.argmin()]
        rows = self.annual_maxima[self.annual_maxima["duration_min"] == nearest]
        rows = rows.assign(depth_mm=rows["depth_mm"] * rows.get("step_factor", 1))
        wide = rows.pivot(index="year", columns="station", values="depth_mm")
        return filtered_index(wide, self.stations)

    @staticmethod
    def _altitudes(stations: pd.DataFrame) -> Floats:
        return stations["altitude_m"].fillna(stations["altitude_m"].mean()).to_numpy(float)


def _nearness(places_m: Floats, gauges_m: Floats, scale_m: float) -> sparse.csr_array:
    """Weights by place and gauge: 1 on a gauge, fading with distance, and shared between twins."""
    pairs = KDTree(places_m).sparse_distance_matrix(
        KDTree(gauges_m), 3 * scale_m, output_type="ndarray"
    )
    weights = np.exp(-((pairs["v"] / scale_m) ** 2))
    weights /= np.bincount(pairs["i"], weights).clip(1)[pairs["i"]]
    return sparse.csr_array((weights, (pairs["i"], pairs["j"])), (len(places_m), len(gauges_m)))
