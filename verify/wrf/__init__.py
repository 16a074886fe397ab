"""WRF rain: from wrfout files to runs, and from a run to its totals per period."""

from verify.wrf.arrays import totals_from_accumulated
from verify.wrf.grouping import find_runs
from verify.wrf.periods import Periods
from verify.wrf.reading import Reading
from verify.wrf.run import Run, period_ends
from verify.wrf.scan import Scan
from verify.wrf.totals import Totals, read_totals

__all__ = [
    "Periods",
    "Reading",
    "Run",
    "Scan",
    "Totals",
    "find_runs",
    "period_ends",
    "read_totals",
    "totals_from_accumulated",
]
