"""The route for each kind of given table."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.idf.analysis import fit_maxima
from pipeline.idf.curves import Curves, never_falling
from pipeline.idf.given.table import Table
from pipeline.idf.options import DAY_MIN, SPELL_METHODS, NoFit, Options
from pipeline.idf.result import Depths, Idf, depth_table, table_equations
from pipeline.notices import notice


def fit_table(table: Table, options: Options) -> Idf:
    """Maxima for 24 h alone, or for whole days, are taken as readings at a fixed hour."""
    if table.kind == "quantiles":
        return _from_quantiles(table, options)
    if options.method in SPELL_METHODS:
        durations = table.depths_mm.columns
        daily = DAY_MIN in durations and not (durations % DAY_MIN).to_numpy().any()
        options = replace(options, method="daily" if daily else "annual")
    return fit_maxima(table.depths_mm, table.station, options, in_time_order=table.has_years)


def _from_quantiles(table: Table, options: Options) -> Idf:
    given = table.depths_mm.sort_index().dropna(how="all").dropna(axis=1)
    durations, periods = given.columns.to_numpy(), given.index.to_numpy(float)
    depths_mm = given.to_numpy().T
    equations = table_equations(durations, periods, depths_mm, options)
    if not equations:
        reason = notice(
            "No fit for {stations}: the equation needs more return periods, or more durations "
            "that have a value for each of them.",
            stations=table.station,
        )
        raise NoFit(reason)
    curves = Curves(durations, periods, never_falling(depths_mm), np.inf)
    unknown = np.full((2, *depths_mm.shape), np.nan)
    depths = depth_table(Depths(curves, unknown, np.full(len(durations), np.inf)), periods, "given")
    idf = Idf(table.station, "given", depths, curves, equations, pd.DataFrame(), {})
    if gappy := [str(minutes) for minutes in table.depths_mm if minutes not in given]:
        said = notice(
            "At {stations} these durations have blank cells, and are left out: {durations} min.",
            stations=table.station,
            durations=", ".join(gappy),
        )
        idf.notes.append(said)
    return idf
