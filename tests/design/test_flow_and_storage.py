import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline.design import Basin
from tests.support import REFERENCE, tamia

LEVELS = REFERENCE / "guayaquil/stage_area_volume.csv"


def figure(outcome, label):
    assert outcome.status == 0, outcome.err
    return float(re.search(rf"{label}: ([\d.]+)", outcome.out)[1])


def test_guayaquil_time_of_concentration():
    outcome = tamia("design", "concentration", "--length-km", 2.27, "--drop-m", 70)
    assert figure(outcome, "Time of concentration") == 0.476


def test_guayaquil_peak_flows():
    published = pd.read_csv(REFERENCE / "guayaquil/rational_method.csv", index_col=0)
    # The printed 10-year flow, 8.63, is that of the 5-year coefficient: 0.80, not 0.83.
    published.loc[10, "peak_flow_m3_per_s"] = 8.63 * 0.83 / 0.80
    for row in published.itertuples():
        flags = ["--runoff-coefficient", row.runoff_coefficient, "--area-km2", 1.958628]
        outcome = tamia("design", "peak", *flags, "--intensity-mm-per-h", row.intensity_mm_per_h)
        # The intensities are printed to 0.01 mm/h, and the flows to 0.01 m³/s.
        assert figure(outcome, "Peak flow") == pytest.approx(row.peak_flow_m3_per_s, abs=0.011)
        assert not outcome.err


def test_the_peak_takes_the_intensity_at_the_time_of_concentration_and_warns_of_a_large_basin():
    basin = ["--length-km", 2.27, "--drop-m", 70, "--area-km2", 36, "--runoff-coefficient", 0.5]
    outcome = tamia("design", "peak", *basin, "--equation", "2856 / t")
    assert figure(outcome, "Peak flow") == pytest.approx(0.5 * 100 * 10, rel=2e-3)
    assert "--areal-factor" in outcome.err


def test_guayaquil_storage_by_layer():
    printed = tamia("design", "storage", LEVELS).out.splitlines()[2:]
    published = pd.read_csv(LEVELS)["volume_down_to_next_level_m3"].dropna()[::-1]
    np.testing.assert_allclose([float(line.split()[2]) for line in printed], published, atol=1)


def test_guayaquil_time_to_fill_and_the_area_flooded():
    outcome = tamia("design", "storage", LEVELS, "--volume-m3", 1233141, "--flow-m3-per-s", 4.06)
    assert figure(outcome, "Time to fill") == 84.37
    # 1,030,472 m³ lie under 39 m; the rest solves 252,711 h + 21,058 h² = 202,669.
    assert figure(outcome, "Level") == 39.75
    assert figure(outcome, "Flooded area") == pytest.approx(284_489, abs=5)


def test_a_spanish_table_in_hectares(tmp_path):
    path = tmp_path / "cotas.csv"
    path.write_bytes("Laguna\r\nCota (msnm);Área (ha)\r\n10;0\r\n12,5;1,5\r\n".encode("cp1252"))
    assert figure(tamia("design", "storage", path, "--level-m", 12.5), "Volume") == 18750


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("1,10\n2,abc\n3,30", "line 3"),
        ("1,10\n2,5", "shrinks"),
        ("1,10\n1,20", "twice"),
        ("1,10\n2,20", "holds 0 to 15"),
    ],
)
def test_a_table_that_cannot_answer_says_why(tmp_path, rows, said):
    (tmp_path / "t.csv").write_text(f"level,area\n{rows}\n", "utf-8")
    outcome = tamia("design", "storage", tmp_path / "t.csv", "--volume-m3", 100)
    assert (outcome.status, said in outcome.err) == (2, True), outcome.err


@given(st.lists(st.integers(0, 1000), min_size=2, max_size=8), st.floats(0.001, 1))
def test_the_level_holding_a_volume_holds_that_volume(growth, share):
    basin = Basin(level_m=np.arange(len(growth) + 1), area_m2=np.cumsum([*growth, 1]))
    volume_m3 = share * basin.volume_m3[-1]
    assert basin.volume_at(basin.level_holding(volume_m3)) == pytest.approx(volume_m3)


@pytest.mark.parametrize("heading", ["area (x1000 m2)", "Área (miles de m²)", "area 10^3 m2"])
def test_a_factor_in_the_unit_is_not_passed_over(tmp_path, heading):
    (tmp_path / "levels.csv").write_text(f"level,{heading}\n1,10\n2,20\n", "utf-8")
    outcome = tamia("design", "storage", tmp_path / "levels.csv", "--level-m", 2)
    assert (outcome.status, "line 1" in outcome.err, "factor" in outcome.err) == (2, True, True)
