import numpy as np
import pytest

from verify.wrf import Periods, Reading, find_runs, period_ends, read_totals


@pytest.fixture
def read():
    """Give each run's periods as {hours after 2020-01-01: mean mm}, and all that was said."""

    def read(*paths, periods=None, **reading):
        periods = periods or Periods()
        scan = find_runs(paths, reading=Reading(**{"boundary_cells": 0, **reading}))
        if scan.refused:
            raise scan.refused[0]
        runs, notes = [], scan.notes
        for run in scan.runs:
            totals = read_totals(run, periods)
            hours = (totals.rain.time - np.datetime64("2020-01-01")) / np.timedelta64(1, "h")
            means = totals.rain.values.mean(axis=(1, 2)).round(4)
            runs.append(dict(zip(hours.values.tolist(), means.tolist(), strict=True)))
            notes += period_ends(run, periods)[1] + totals.notes
        return runs, "\n".join(f"{'warning' if n.is_warning else 'note'}: {n}" for n in notes)

    return read
