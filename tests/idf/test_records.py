"""Records with changing steps and uneven seasons, and the command on a record."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from pipeline.gauges.spans import spans_where
from pipeline.idf import fit_idf
from tests.idf.synthetic import storms, write_record


def read_every(record, spans, steps):
    return replace(record, coarse=np.c_[spans, np.full(len(spans), steps)])


def said(notices):
    return " ".join(map(str, notices))


def test_a_logger_that_reports_less_often_when_dry_loses_no_years():
    record = storms(10, step_min=10)
    dry = spans_where(record.to_series().to_numpy() == 0)
    plain, sparing = (
        fit_idf(each, durations_min=[10, 60]) for each in (record, read_every(record, dry, 6))
    )
    pd.testing.assert_frame_equal(sparing.depths, plain.depths, rtol=1e-3)
    assert "cut storms in two" not in said(sparing.notes)


def test_hourly_years_serve_only_from_an_hour_and_are_said_to_be_low():
    record = storms(20, step_min=10)
    hourly_years = [[0, int(record.position_of("2011-01-01"))]]
    mixed, later = (
        fit_idf(each, durations_min=[10, 60], resamples=0)
        for each in (read_every(record, hourly_years, 6), record.without(hourly_years))
    )
    assert mixed.curves.depth_mm(10, 5) == pytest.approx(later.curves.depth_mm(10, 5))
    assert "the 60 min depths come from readings of that same length" in said(mixed.notes)


def test_the_daily_factor_is_for_the_share_of_years_read_daily():
    record = storms(20)
    mixed = read_every(record, [[0, record.n_steps // 2]], 24)
    daily, annual = (
        fit_idf(mixed, method=m, durations_min=[1440]).curves for m in ("daily", "annual")
    )
    assert daily.depth_mm(1440, 5) / annual.depth_mm(1440, 5) == pytest.approx(1.065, abs=0.002)


def test_a_gauge_that_is_shut_for_a_season_gets_a_warning():
    rain = storms(20).to_series()
    idf = fit_idf(rain.mask(rain.index.month.isin([12, 1, 2])), resamples=0)
    assert "under half as often as others: 1, 2, 12." in said(idf.warnings)


@pytest.mark.parametrize(
    ("step_min", "flags", "route"),
    [
        (60, [], "generalized Pareto"),
        (60, ["--distribution", "gev", "--durations", "60"], "gev on annual maxima"),
        (1440, ["--durations", "5,1440"], "gumbel on annual daily maxima"),
    ],
)
def test_the_command_picks_the_route_of_a_record(run_idf, tmp_path, step_min, flags, route):
    path = write_record(tmp_path / "P1.csv", storms(6, step_min=step_min))
    outcome = run_idf(path, *flags)
    assert f"Route: {route}" in outcome.out
    assert np.isfinite(outcome.table("depths")["depth_mm"]).all()
    assert ("shortest duration measured is 1440 min" in outcome.err) == (step_min == 1440)


def test_the_command_takes_any_reading_key(run_idf, tmp_path):
    path = write_record(tmp_path / "P1.csv", storms(6, step_min=1440))
    assert set(run_idf(path, "--set", "station=Puyo").table("depths")["station"]) == {"Puyo"}
