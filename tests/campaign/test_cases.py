import numpy as np
import pandas as pd
import pytest

from pipeline.campaign import storm_windows
from pipeline.campaign.cases import cases_of, separate_windows
from verify.wrf import Periods, find_runs


def storms(*spans):
    table = pd.DataFrame(spans, columns=["start_utc", "end_utc"]).astype("datetime64[s]")
    return table.assign(storm=[f"s{n}" for n in range(len(table))], type="mixed")


@pytest.mark.parametrize(
    ("storm", "window"),
    [
        # Midnight of 15 October 2017 never came in São Paulo.
        (("2017-10-16 15:00", "2017-10-16 18:00"), ("2017-10-15 03:00", "2017-10-18 02:00")),
        # Rain that stops at local midnight fell on 1 June alone.
        (("2017-06-01 20:00", "2017-06-02 03:00"), ("2017-05-31 03:00", "2017-06-03 03:00")),
    ],
)
def test_a_window_is_whole_local_days(storm, window):
    found = storm_windows(storms(storm), "America/Sao_Paulo").iloc[0]
    assert (found.window_start_utc, found.window_end_utc) == tuple(map(pd.Timestamp, window))


def test_close_storms_share_out_a_run_and_no_period_counts_twice(study):
    two = storms(("2020-01-03 10:00", "2020-01-03 12:00"), ("2020-01-04 12:00", "2020-01-04 14:00"))
    paths = [study.add_run("a", 1, n_periods=48), study.add_run("a", 10)]
    windows = separate_windows(two, "UTC")
    cases, notes = cases_of("a", find_runs(paths).runs, Periods(), windows)
    assert [(case.name, len(case.ends)) for case in cases] == [
        ("s0", 16),
        ("s1", 16),
        ("run-2020-01-10T00", 2),
    ]
    assert cases[0].ends[-1] == np.datetime64("2020-01-04T00")
    assert [said.values["n"] for said in notes] == [16]
