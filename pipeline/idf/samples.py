"""What a record offers for fitting: per duration, its spell maxima and annual maxima by year."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.gauges.record import MINUTES_PER_YEAR, Record
from pipeline.gauges.spans import Steps
from pipeline.idf.coverage import observed_steps, resolved_steps
from pipeline.idf.maxima import Floats, sliding_sums
from pipeline.idf.options import Options

PEAKS_PER_YEAR = 3


@dataclass(frozen=True)
class Sample:
    """One duration's maxima. Arrays "by year" follow the years that `take_samples` gives."""

    duration_min: int
    spell_mm: Floats
    spells_before: Steps
    """How many spells came before each year, and last how many there are."""
    observed_years: Floats
    """By year: the time observed."""
    annual_mm: Floats
    """By year: the largest window that ends in it; NaN where the year is too incomplete."""

    def year_of(self, spells: Steps) -> Steps:
        """The position of these spells' years."""
        return np.searchsorted(self.spells_before, spells, side="right") - 1

    @property
    def has_enough_spells(self) -> bool:
        """Whether the largest round(3N) spells lie above another one, and are not all equal."""
        peaks = max(round(PEAKS_PER_YEAR * self.observed_years.sum()), 2)
        return len(self.spell_mm) > peaks and (self.spell_mm == self.spell_mm.max()).sum() < peaks


def take_samples(
    record: Record, durations_min: Iterable[int], options: Options
) -> tuple[Steps, list[Sample]]:
    """The years with any observation, each named by the year it starts in, and the samples."""
    years, edges = _year_edges(record, options.year_start_month, options.timezone)
    inside = np.clip(edges, 0, record.n_steps)
    observed = observed_steps(record, inside)
    seen = observed > 0
    samples = []
    for duration, sums in sliding_sums(record, durations_min):
        spells, annual_mm = sums.maxima(duration, inside)
        steps = observed if sums.record is record else resolved_steps(record, sums.record, inside)
        complete = (steps > 0) & (steps >= options.min_year_share * np.diff(edges))
        before = np.searchsorted(spells.stop, inside, side="right")[np.r_[seen, True]]
        observed_years = steps * record.step_min / MINUTES_PER_YEAR
        annual_mm = np.where(complete, annual_mm, np.nan)
        samples.append(
            Sample(duration, spells.depth_mm, before, observed_years[seen], annual_mm[seen])
        )
    return years[seen], samples


def whole_and_halves(years: Steps) -> Floats:
    """How often each year counts in three fits: on all years, on even ones and on odd ones."""
    return np.array([np.ones(len(years)), years % 2 == 0, years % 2 == 1])


def _year_edges(record: Record, start_month: int, timezone: str) -> tuple[Steps, Steps]:
    """The years, and the first step to end in each. A step ending at midnight is the old year's."""
    first, last = record.time_at([0, record.n_steps]).astype("datetime64[Y]").astype(int) + 1970
    years = np.arange(first - 2, last + 3)
    months = ((years - 1970) * 12 + start_month - 1).astype("datetime64[M]")
    starts = pd.DatetimeIndex(months.astype("datetime64[s]")).tz_localize(
        timezone, ambiguous=np.ones(len(years), dtype=bool), nonexistent="shift_forward"
    )
    positions = record.position_of(starts.tz_convert(None).to_numpy())
    return years[:-1], np.floor(positions).astype(np.int64)
