"""One gauge's events: rain that reached the threshold at some duration."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pipeline.events.columns import depth_column
from pipeline.gauges.record import Record
from pipeline.gauges.spans import Steps, covered_before, merge_spans
from pipeline.idf import Curves, event_maxima
from pipeline.idf.maxima import Floats

_RESIDUE_MM = 1e-6


def thresholds_of(record: Record, curves: Curves, return_period_yr: float) -> dict[int, float]:
    """The depth of that return period at each fitted duration that the record can measure."""
    depths_mm = curves.depth_mm(curves.durations_min, return_period_yr)
    usable = (curves.durations_min % record.step_min == 0) & (depths_mm > 0)
    return dict(zip(curves.durations_min[usable].tolist(), depths_mm[usable].tolist(), strict=True))


def find_events(record: Record, thresholds_mm: Mapping[int, float]) -> pd.DataFrame:
    """A row per event, given the depth to reach at each duration in minutes.

    Each spell's largest window that reaches its threshold is trimmed to its wet steps, and those
    that overlap or touch are merged. An event's depth at a duration is the largest window that
    overlaps it, or NaN where the gauge was then read less often. `has_gap` marks an event with
    missing steps within reach of its windows, whose depths may therefore be too low.

    >>> rain = np.array([0, 2.0, 9.0, 3.0, 0, 0, 0, 1.0, 0, 0])
    >>> record = Record.from_dense(rain, station="P12", start=np.datetime64("2020"), step_min=60)
    >>> find_events(record, {60: 8, 180: 20})[["start_utc", "depth_60_mm", "depth_180_mm"]]
                start_utc  depth_60_mm  depth_180_mm
    0 2020-01-01 02:00:00          9.0          14.0
    """
    durations = np.array(sorted(thresholds_mm), dtype=np.int64)
    spans, widths = _event_spans(record, thresholds_mm), durations // record.step_min
    depths_mm = np.reshape([_depths_mm(record, widths, *span) for span in spans], (-1, len(widths)))
    depths_mm[_reading_min(record, spans)[:, None] > durations] = np.nan
    peaks = np.array([_wettest_step(record, *span) for span in spans], dtype=np.int64)
    columns = {
        "station": pd.Series([record.station] * len(spans), dtype=str),
        "start_utc": record.time_at(spans[:, 0]),
        "end_utc": record.time_at(spans[:, 1]),
        "peak_utc": record.time_at(peaks + 1),
        "step_min": _reading_min(record, spans),
        "has_gap": _has_gap(record, spans + (widths[-1] - 1) * np.array([-1, 1])),
    }
    return pd.DataFrame(columns | dict(zip(map(depth_column, durations), depths_mm.T, strict=True)))


def _event_spans(record: Record, thresholds_mm: Mapping[int, float]) -> Steps:
    windows = []
    for duration, spells in event_maxima(record, sorted(thresholds_mm)).items():
        stops = spells.stop[spells.depth_mm >= thresholds_mm[duration] - _RESIDUE_MM]
        first_wet = np.searchsorted(record.wet_steps, stops - duration // record.step_min)
        windows.append(np.column_stack([record.wet_steps[first_wet], stops]))
    return merge_spans(np.vstack(windows))


def _depths_mm(record: Record, widths: Steps, start: int, stop: int) -> Floats:
    margin = widths[-1]
    running = np.cumsum(_dense_mm(record, start - margin, stop + margin))
    ends = ((margin, margin + stop - start + width - 1, width) for width in widths)
    return np.round([(running[a:b] - running[a - w : b - w]).max() for a, b, w in ends], 6)


def _wettest_step(record: Record, start: int, stop: int) -> int:
    return start + int(_dense_mm(record, start, stop).argmax())


def _dense_mm(record: Record, start: int, stop: int) -> Floats:
    wet = slice(*np.searchsorted(record.wet_steps, [start, stop]))
    dense = np.zeros(stop - start)
    dense[record.wet_steps[wet] - start] = record.wet_mm[wet]
    return dense


def _reading_min(record: Record, spans: Steps) -> Steps:
    """The longest time between readings within each span."""
    starts, stops, steps = record.coarse.T
    overlaps = (spans[:, :1] < stops) & (spans[:, 1:] > starts)
    return (overlaps * steps).max(axis=1, initial=1) * record.step_min


def _has_gap(record: Record, spans: Steps) -> NDArray[np.bool_]:
    beyond_record = (spans[:, 0] < 0) | (spans[:, 1] > record.n_steps)
    return beyond_record | (np.diff(covered_before(spans, record.missing))[:, 0] > 0)
