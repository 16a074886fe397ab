"""The idf stage: depths for each gauge, duration and return period."""

import numpy as np
import pandas as pd

from pipeline.idf.curves import never_falling, period_grid
from pipeline.idf.equation_fits import fit_equations
from pipeline.idf.maxima import DURATIONS_MIN
from pipeline.idf.pareto import pareto_depths, peaks_of, shape_of
from pipeline.idf.samples import take_samples
from pipeline.notices import notice
from pipeline.stages.job import CannotRun, Job


def run(job: Job) -> None:
    periods = [2, 3, 5, 10, 15, 25, 30, 50, 100]
    grid = period_grid(periods, annual=False)
    curves, annual, equations = [], [], []
    for record in job.results.records():
        durations = [d for d in DURATIONS_MIN if d % record.step_min == 0]
        if record.observed_years < 5 or not durations or len(record.wet_mm) < 100:
            continue
        years, samples = take_samples(record, durations)
        peaks = [peaks_of(sample, np.ones((1, len(years)))) for sample in samples]
        depths = never_falling(np.vstack([pareto_depths(p, shape_of(p), grid) for p in peaks]))
        keys = {"station": record.station, "duration_min": np.repeat(durations, len(grid))}
        curves.append(
            pd.DataFrame(
                {
                    **keys,
                    "return_period_yr": np.tile(grid, len(durations)),
                    "depth_mm": depths.ravel(),
                    "as_read": False,
                    "observed_years": record.observed_years,
                }
            )
        )
        annual += [
            pd.DataFrame(
                {
                    "station": record.station,
                    "year": years,
                    "duration_min": s.duration_min,
                    "depth_mm": s.annual_mm,
                }
            ).dropna()
            for s in samples
        ]
        for e in fit_equations(durations, periods, depths[:, np.isin(grid, periods)]):
            equations.append({"station": record.station, **vars(e), **e.coefficients})
    if not curves:
        raise CannotRun(notice("No gauge has {years} observed years.", years=5))
    table = pd.concat(curves)
    job.write_table("idf/curves.parquet", table)
    job.write_table(
        "idf/depths.csv", table[table.return_period_yr.isin(periods)].iloc[:, :4].round(3)
    )
    job.write_table("idf/annual_maxima.csv", pd.concat(annual))
    job.write_table("idf/equations.csv", pd.DataFrame(equations).drop(columns="coefficients"))
