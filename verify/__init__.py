"""WRF rain, gauge fields and scores. xarray in, xarray out. Reading WRF is in `verify.wrf`."""

from verify.categorical import categorical_scores, contingency_counts
from verify.comparison import compare
from verify.continuous import error_scores, error_sums, scores_of_sums
from verify.field import GaugeField
from verify.fractions import fraction_sums, fractions_skill
from verify.grid import Grid
from verify.model_grid import at_gauges
from verify.notes import VerifyError
from verify.peak import peak_error
from verify.regridding import regrid

__all__ = [
    "GaugeField",
    "Grid",
    "VerifyError",
    "at_gauges",
    "categorical_scores",
    "compare",
    "contingency_counts",
    "error_scores",
    "error_sums",
    "fraction_sums",
    "fractions_skill",
    "peak_error",
    "regrid",
    "scores_of_sums",
]
