"""Event maxima as pandas gives them. As a script, for every column of a Parquet file."""

import sys

import pandas as pd

DURATIONS_MIN = (*range(5, 80, 5), 120, 240, 360, 540, 720, 840, 960, 1080, 1200, 1320, 1440, 1800)


def event_maxima(rain_mm: pd.Series) -> dict[int, pd.Series]:
    step_min = (rain_mm.index[1] - rain_mm.index[0]) // pd.Timedelta(minutes=1)
    filled = rain_mm.fillna(0)
    maxima = {}
    for duration in (minutes for minutes in DURATIONS_MIN if minutes % step_min == 0):
        sums = filled.rolling(duration // step_min, min_periods=1).sum()
        wet = sums > 1e-6
        maxima[duration] = sums[wet].groupby((~wet).cumsum()[wet]).max()
    return maxima


if __name__ == "__main__":
    for _, column in pd.read_parquet(sys.argv[1]).items():
        event_maxima(column)
