import json

import pytest

from tests.gauges.synthetic import write
from tests.support import tamia

TEXT = (
    "Fecha;Temp;Lluvia (mm)\n31/01/2020 23:00;9;0,2\n31/01/2020 24:00;9;1,4\n01/02/2020 02:00;8;0\n"
)


def test_json(tmp_path):
    outcome = tamia("inspect", write(tmp_path, TEXT), "--json", "--timezone", "America/Lima")
    (station,) = json.loads(outcome.out)["stations"]
    expected = {"station": "P12", "step_min": 60, "total_mm": 1.6, "missing_steps": 1}
    assert station.items() >= expected.items()
    assert (station["start"], station["end"]) == ("2020-02-01T03:00:00Z", "2020-02-01T07:00:00Z")


def test_text_gives_the_reasons_and_claims_no_zone(tmp_path):
    out = tamia("inspect", write(tmp_path, TEXT)).out
    assert "day first, since line 2 has 31/01/2020" in out
    assert "'Lluvia (mm)'; by its name" in out
    assert "2020-01-31T22:00:00 " in out


def test_any_key_can_be_set(tmp_path):
    keys = ["--set", "absent=dry", "--set", "missing_values=1.4,7", "--set", "station=Norte"]
    (station,) = json.loads(tamia("inspect", write(tmp_path, TEXT), "--json", *keys).out)[
        "stations"
    ]
    assert (station["station"], station["total_mm"], station["missing_steps"]) == ("Norte", 0.2, 1)


@pytest.mark.parametrize("key", ["absent", "absnet=dry", "absent=wet", "step_min=five"])
def test_a_wrong_key_or_value(tmp_path, key):
    outcome = tamia("inspect", write(tmp_path, TEXT), "--set", key)
    assert (outcome.status, outcome.out) == (2, "")
    assert key.partition("=")[0] in outcome.err


def test_the_exit_status_tells_whether_some_or_all_files_failed(tmp_path):
    good, bad = write(tmp_path, TEXT), write(tmp_path, "nothing", "bad.csv")
    outcomes = [tamia("inspect", *files) for files in ([good], [tmp_path / "*.csv"], [bad])]
    assert [outcome.status for outcome in outcomes] == [0, 1, 2]
    assert "bad.csv" in outcomes[1].err
