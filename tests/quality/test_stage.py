"""Quality control through `tamia run`, on small synthetic networks."""

from dataclasses import asdict
from typing import get_args

import numpy as np
import pandas as pd
import pytest

from pipeline.gauges import read_gauges
from pipeline.quality import Rules, check_maxima, check_records
from pipeline.quality.completeness import completeness_table, monthly_completeness
from pipeline.quality.findings import CHECKS
from pipeline.workflow import engine
from pipeline.workflow.config.quality_settings import Check, QualitySettings
from pipeline.workflow.results import open_results
from tests.quality.networks import START, at, record, verdicts, weather
from tests.quality.test_maxima_checks import network, stick
from tests.support import tamia

pytestmark = pytest.mark.slow
HEADER = "station,start_utc,end_utc,action\n"


@pytest.fixture(autouse=True)
def no_later_stages(monkeypatch):
    monkeypatch.setattr(engine, "STAGES", engine.STAGES[:2])


def run(folder, rain_mm, quality="", *, step_min=60, status=0):
    stamps = pd.date_range(START, periods=rain_mm.shape[1] + 1, freq=f"{step_min}min")[1:]
    table = pd.DataFrame(rain_mm.T.round(2), stamps.rename("time"), ["P1", "P2", "P3", "P4"])
    table.to_csv(folder / "rain.csv")
    places = "".join(f"P{n},-0.2{n},-78.5\n" for n in range(1, 5))
    (folder / "stations.csv").write_text(f"station,lat,lon\n{places}", encoding="utf-8")
    gauges = 'stations = "stations.csv"\nfiles = "rain.csv"\ntimezone = "UTC"'
    (folder / "tamia.toml").write_text(
        f"[gauges]\n{gauges}\n[quality]\n{quality}", encoding="utf-8"
    )
    outcome = tamia("run", folder / "tamia.toml", "--no-report")
    assert outcome.status == status, outcome.err
    return open_results(folder / "results") if status == 0 else None, " ".join(outcome.err.split())


@pytest.fixture
def spiked():
    rain = weather(days=60)
    rain[0, 36] = 120
    return rain


def test_a_removal_is_logged_shown_and_can_be_undone_from_its_own_row(tmp_path, spiked):
    results, said = run(tmp_path, spiked)
    assert "Large values were removed" in said
    assert 120 not in next(results.records()).wet_mm
    context = results.table("quality/context.csv")
    context = context[context["start_utc"] == at(36)]
    assert context["station"].tolist() == ["P1", "P2", "P3", "P4"]
    assert context["depth_mm"].tolist() == [120, 0, 0, 0]

    log = pd.read_csv(results.path("quality/findings.csv"))
    log.assign(action="keep").to_excel(tmp_path / "mine.xlsx", index=False)
    results, said = run(tmp_path, spiked, 'overrules = "mine.xlsx"')
    assert 120 in next(results.records()).wet_mm
    assert verdicts(results.table("quality/findings.csv")) == [("P1", "spike", "kept")]
    assert "overrule" not in said


@pytest.mark.parametrize(("tip_mm", "warns"), [(1.0, True), (0.6, False)])
def test_a_step_that_jumps_as_a_wrong_scale_does_is_warned_of(tmp_path, tip_mm, warns):
    rain, span = np.round(weather() / 0.8) * 0.2, slice(100 * 24, 200 * 24)
    rain[0, span] = tip_mm * np.diff(np.floor(np.cumsum(rain[0, span]) / tip_mm), prepend=0)
    results, said = run(tmp_path, rain)
    assert verdicts(results.table("quality/findings.csv")) == [("P1", "tip_size", "flagged")]
    assert ("Suspect data (tip_size) was flagged but kept at P1" in said) == warns


def test_overrules_that_do_nothing_are_reported(tmp_path, spiked):
    spiked[1, 40] = -3
    rows = [
        "P1,2020-01-02 07:00,2020-01-02 08:00,keep",
        "P9,2020-01-01,2020-01-03,remove",
        "P3,2020-01-01,2020-01-03,remove",
        "P3,1999-01-01,1999-01-03,remove",
        "P2,2020-01-02,2020-01-03,keep",
    ]
    (tmp_path / "mine.csv").write_text(HEADER + "\n".join(rows), encoding="utf-8")
    results, said = run(tmp_path, spiked, 'overrules = "mine.csv"')
    assert "did nothing: 2, 3, 5." in said
    assert "could not be read as rain: 6." in said
    assert ("P2", "negative_value", "removed") in verdicts(results.table("quality/findings.csv"))


def test_checks_can_be_turned_off(tmp_path, spiked):
    results, said = run(tmp_path, spiked, "enabled = false")
    assert 120 in next(results.records()).wet_mm
    assert "turned off" in said


def test_a_mistyped_station_gets_the_nearest(tmp_path, spiked):
    _, said = run(tmp_path, spiked, "max_intensity_mm_per_h = { p1 = 300 }", status=2)
    assert "Did you mean P1?" in said


def test_30_mm_in_5_minutes_inside_a_shared_storm_is_kept(tmp_path):
    rain = weather(days=60, step_min=5)
    rain[:, 430:435] = [1, 4, 8, 5, 0.6]
    rain[0, 432] = 30
    results, _ = run(tmp_path, rain, step_min=5)
    assert 30 in next(results.records()).resolving(5).wet_mm
    assert results.table("quality/findings.csv").empty


def test_the_library_gives_the_commands_records_and_findings(tmp_path, spiked):
    spiked[1, 200], spiked[2, 300:308] = -5, 10
    results, _ = run(tmp_path, spiked)
    reading = read_gauges(tmp_path / "rain.csv", stations=tmp_path / "stations.csv", timezone="UTC")
    records, findings = check_records(reading)
    stored, columns = results.table("quality/findings.csv"), findings.columns[:8]
    assert len(stored) == 3 and findings[columns].values.tolist() == stored[columns].values.tolist()
    for kept in results.records():
        assert kept.to_series().equals(records[kept.station].to_series())


def test_a_table_of_maxima_is_checked_and_can_be_overruled_by_its_own_rows(tmp_path):
    maxima, stations = network()
    stick(maxima, "G3", 2005, 4.0)
    maxima.to_csv(tmp_path / "maxima.csv", index=False)
    stations.to_csv(tmp_path / "stations.csv", index=False)
    config, text = (
        tmp_path / "tamia.toml",
        '[gauges]\nstations = "stations.csv"\nmaxima = "maxima.csv"\n',
    )

    def kept(quality=""):
        config.write_text(text + quality, encoding="utf-8")
        outcome = tamia("run", config, "--no-report")
        assert outcome.status == 0, outcome.err
        return open_results(tmp_path / "results").table("quality/maxima.csv"), outcome.err

    table, said = kept()
    assert "G3 2005" in said and len(table) == len(maxima) - 5
    assert sorted(table["depth_mm"]) == sorted(check_maxima(maxima, stations)[0]["depth_mm"])
    log = (tmp_path / "results/quality/maxima_findings.csv").read_text(encoding="utf-8")
    (tmp_path / "keep.txt").write_text(log.replace(",removed,", ",keep,"), encoding="utf-8")
    table, said = kept('[quality]\noverrules = "keep.txt"')
    assert len(table) == len(maxima) and "did nothing" not in said


def test_completeness_follows_local_months():
    read = record(np.ones(24 * 31))
    months = monthly_completeness(read, read.without([[5, 29]]), "America/Guayaquil")
    table = completeness_table([months], by_month=True).set_index(["year", "month"]).iloc[:, 1:]
    assert table.loc[(2019, 12), "rain_mm"] == 5
    assert table.loc[(2020, 1)].tolist() == pytest.approx([739 / 744, 715 / 744, 715], abs=1e-4)
    assert np.isnan(table.loc[(2020, 2), "rain_mm"])
    assert completeness_table([months], by_month=False)["read_share"][1] == pytest.approx(
        739 / 8784, abs=1e-4
    )


def test_settings_and_rules_agree():
    defaults = QualitySettings().model_dump(exclude={"enabled", "overrules"})
    assert defaults == asdict(Rules(skip=[]))
    assert set(get_args(Check)) < set(CHECKS)
