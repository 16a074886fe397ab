"""Steadying the Pareto shape, which one gauge's few dozen peaks fix only loosely.

A gauge's shape is drawn towards that of its neighbours, and theirs towards the usual shape of rain.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pipeline.gauges.record import Record
from pipeline.idf.maxima import Floats
from pipeline.idf.options import DAY_MIN, Options
from pipeline.idf.pareto import peaks_of, shape_of
from pipeline.idf.samples import take_samples, whole_and_halves

USUAL_SHAPE = -0.1
POOL_PEAKS = 100
"""How many of a gauge's own peaks the usual shape counts for."""
MOST_POOL_PEAKS = 400
"""Neighbours add their peaks up to this, for they share storms and are not quite alike."""
POOL_SPREAD = 0.1
"""The doubt in the pooled shape, as a standard deviation: that of 100 peaks."""

_ANCHORS_MIN = (15, 60, 360, DAY_MIN)
_REACH_M = 50_000
_MOST_NEIGHBOURS = 30


class Shapes(NamedTuple):
    """Shapes and their number of peaks: all years, even years and odd years, by anchor duration."""

    k: Floats
    peaks: Floats

    @classmethod
    def unknown(cls) -> "Shapes":
        return cls(np.full((3, len(_ANCHORS_MIN)), USUAL_SHAPE), np.zeros((3, len(_ANCHORS_MIN))))

    def at(self, duration_min: int) -> Floats:
        return _between_anchors(self.k, duration_min)

    def weight_at(self, duration_min: int) -> Floats:
        """How many of a gauge's own peaks these shapes, pooled from its neighbours, count for."""
        return np.minimum(POOL_PEAKS + _between_anchors(self.peaks, duration_min), MOST_POOL_PEAKS)


def _between_anchors(rows: Floats, duration_min: int) -> Floats:
    return np.array([np.interp(np.log(duration_min), np.log(_ANCHORS_MIN), row) for row in rows])


def own_shapes(record: Record, options: Options) -> Shapes:
    """What a gauge has to offer its neighbours."""
    shapes = Shapes.unknown()
    durations = [minutes for minutes in _ANCHORS_MIN if minutes % record.step_min == 0]
    if record.step_min >= DAY_MIN or record.observed_years < options.min_years:
        return shapes
    years, samples = take_samples(record, durations, options)
    counts = whole_and_halves(years)
    for sample in samples:
        if sample.has_enough_spells and sample.observed_years.sum() >= options.min_years:
            peaks, column = peaks_of(sample, counts), _ANCHORS_MIN.index(sample.duration_min)
            # The limits keep one faulty gauge from bending its neighbours' curves.
            shapes.k[:, column] = np.clip(shape_of(peaks), -0.5, 0.5)
            shapes.peaks[:, column] = peaks.per_year * (counts @ sample.observed_years)
    return shapes


def neighbours_shapes(shapes: Sequence[Shapes], places_m: Floats) -> list[Shapes]:
    """For each gauge, the mean shape of the 30 nearest others within 50 km, weighted by peaks."""
    k, peaks = np.moveaxis(np.array(shapes), 1, 0)
    offering = np.flatnonzero(peaks.any(axis=(1, 2)))
    pooled = []
    for gauge, place in enumerate(places_m):
        others = offering[offering != gauge]
        distance_m = np.hypot(*(places_m[others] - place).T)
        nearest = np.argsort(distance_m, kind="stable")[:_MOST_NEIGHBOURS]
        near = others[nearest[distance_m[nearest] <= _REACH_M]]
        total = peaks[near].sum(axis=0)
        mean = (k[near] * peaks[near]).sum(axis=0) / np.maximum(total, 1e-9)
        pooled.append(Shapes(drawn_towards(mean, total, USUAL_SHAPE), total))
    return pooled


def drawn_towards(
    shape: Floats, peaks: Floats, pooled: Floats | float, weight: Floats | float = POOL_PEAKS
) -> Floats:
    """The mean of a shape and the pooled one, each weighted by its peaks."""
    return (peaks * shape + weight * pooled) / (peaks + weight)
