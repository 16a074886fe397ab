"""Values in a given table that cannot be what they claim."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pipeline.idf.given.table import DURATION_EXPONENT, UNITS, VERY_WET_DAY_MM, Table, listed
from pipeline.idf.maxima import Floats
from pipeline.idf.options import DAY_MIN
from pipeline.notices import Notice, notice
from pipeline.quality.limits import world_record_mm

_OUTLIER_FACTOR = 3


def audit(table: Table) -> None:
    """Remove what is impossible, and warn of that and of what is merely inconsistent."""
    table.warnings += [*_too_wet(table), *_remove_impossible(table), *_remove_false_zeros(table)]
    table.warnings += [*_inconsistent(table), *_outliers(table)]


def _too_wet(table: Table) -> Iterator[Notice]:
    typical_mm = table.depths_mm.median()
    times = typical_mm / (VERY_WET_DAY_MM * (typical_mm.index / DAY_MIN) ** DURATION_EXPONENT)
    if table.kind == "maxima" and times.max() > 1:
        yield notice(
            "A typical year has {depth:.0f} mm in {minutes} min, which only the wettest places "
            "on Earth have. Check the unit, and that these are maxima and not totals.",
            depth=typical_mm[times.idxmax()],
            minutes=times.idxmax(),
        )


def _remove_impossible(table: Table) -> Iterator[Notice]:
    impossible = table.depths_mm > [world_record_mm(minutes) for minutes in table.depths_mm]
    if impossible.any(axis=None):
        table.depths_mm = table.depths_mm.mask(impossible)
        yield notice(
            "Values above the world record are left out, in these rows: {rows}. Check the units.",
            rows=_rows(table, impossible.any(axis=1)),
        )


def _remove_false_zeros(table: Table) -> Iterator[Notice]:
    """A dry year is believable only where other years come close to it."""
    wet_mm = table.depths_mm[table.depths_mm > 0]
    false = (table.depths_mm == 0) & (wet_mm.min() > wet_mm.median() / 5)
    if false.any(axis=None):
        table.depths_mm = table.depths_mm.mask(false)
        yield notice(
            "Zeros are taken as missing, since no other row is nearly dry: {rows}.",
            rows=_rows(table, false.any(axis=1)),
        )


def _inconsistent(table: Table) -> Iterator[Notice]:
    """Compare each duration, on the middle axis, with each longer one, on the last."""
    t, depths_mm = table.depths_mm.columns.to_numpy(), table.depths_mm.to_numpy()
    slack_mm = _rounding_mm(table) + 1e-9
    least, most = (depths_mm - slack_mm)[:, :, None], (depths_mm + slack_mm)[:, :, None]
    longer = t[:, None] < t
    # Rounding cannot put two depths out of order, but it can two intensities.
    plain = depths_mm[:, :, None] > depths_mm[:, None, :]
    falls = longer & (least > most.mT if table.is_intensity else plain)
    if falls.any():
        yield notice(
            "Depth falls as duration grows, which is impossible, in these rows: {rows}. They are "
            "used as given, and the results are raised so that they never fall.",
            rows=_rows(table, falls.any(axis=(1, 2))),
        )
    rises = longer & (t % t[:, None] == 0) & (least.mT / t > most / t[:, None])
    if rises.any():
        yield notice(
            "Intensity rises at a multiple of a shorter duration, which is impossible, in these "
            "rows: {rows}. They are used as given.",
            rows=_rows(table, rises.any(axis=(1, 2))),
        )


def _rounding_mm(table: Table) -> Floats:
    """By duration: half of the last digit that the table shows, as a depth."""
    length_mm, time_min = UNITS[table.units]
    t = table.depths_mm.columns.to_numpy()
    unit_mm = length_mm * (t / time_min if time_min else np.ones(len(t)))
    values = np.nan_to_num(table.depths_mm.to_numpy() / unit_mm)
    places = next((n for n in range(6) if np.allclose(values, values.round(n), 0, 1e-7)), 6)
    return unit_mm * 0.5 * 10.0**-places


def _outliers(table: Table) -> Iterator[Notice]:
    depths_mm = table.depths_mm
    if table.kind == "quantiles":
        if (falls := (depths_mm.sort_index().diff() < 0).any(axis=1)).any():
            yield notice(
                "Depth falls as the return period grows, which is impossible, at these return "
                "periods: {rows}. The results are raised so that they never fall.",
                rows=listed(falls.index[falls]),
            )
        return
    next_mm = depths_mm.where(depths_mm < depths_mm.max()).max()
    if (far := (depths_mm > _OUTLIER_FACTOR * next_mm).any(axis=1)).any():
        yield notice(
            "A value is over {factor} times the next largest in these rows: {rows}. It is used; "
            "check it for a slip of the decimal mark.",
            factor=_OUTLIER_FACTOR,
            rows=_rows(table, far),
        )


def _rows(table: Table, chosen: pd.Series | NDArray[np.bool_]) -> str:
    return listed(table.depths_mm.index[np.asarray(chosen)])
