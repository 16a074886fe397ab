import numpy as np
import pandas as pd
import pytest
import scores
import xarray as xr
from scores.spatial import fss_2d

import verify

THRESHOLDS = [1.0, 5.0]


@pytest.fixture
def fields():
    rng = np.random.default_rng(0)
    coords = {
        "time": pd.date_range("2020-01-01", periods=3, freq="3h"),
        "y": 1000.0 * np.arange(14),
        "x": 1000.0 * np.arange(17),
    }
    observed = xr.DataArray(rng.gamma(0.4, 8, (3, 14, 17)).round(), coords)
    return (observed.roll(x=1) + observed * rng.uniform(0, 1, observed.shape)).round(), observed


@pytest.mark.parametrize("keep", [(), ("time",), ("y", "x")])
def test_continuous_scores_equal_the_scores_package(fields, keep):
    ours, kept = verify.error_scores(*fields, keep=keep), {"preserve_dims": list(keep) or None}
    theirs = {
        "rmse_mm": scores.continuous.rmse(*fields, **kept),
        "bias_mm": scores.continuous.additive_bias(*fields, **kept),
        "mae_mm": scores.continuous.mae(*fields, **kept),
    }
    with np.errstate(invalid="ignore"):
        theirs["correlation"] = scores.continuous.correlation.pearsonr(*fields, **kept)
    for name, expected in theirs.items():
        np.testing.assert_allclose(ours[name], expected, atol=1e-10)


@pytest.mark.parametrize("threshold", THRESHOLDS)
def test_categorical_scores_equal_the_scores_package(fields, threshold):
    ours = verify.categorical_scores(verify.contingency_counts(*fields, [threshold]))
    table = scores.categorical.BinaryContingencyManager(*(f >= threshold for f in fields))
    theirs = {
        "pod": table.probability_of_detection(),
        "far": table.false_alarm_ratio(),
        "csi": table.critical_success_index(),
        "ets": table.equitable_threat_score(),
        "frequency_bias": table.frequency_bias(),
    }
    assert {k: v.item() for k, v in ours.items()} == pytest.approx(
        {k: v.item() for k, v in theirs.items()}
    )


@pytest.mark.parametrize("width", [1, 3, 9])
def test_fractions_skill_equals_the_scores_package(fields, width):
    sums = verify.fraction_sums(*fields, [5], [width], whole_windows=True).sum("time")
    theirs = fss_2d(
        *fields,
        event_threshold=5,
        window_size=(width, width),
        spatial_dims=("y", "x"),
        threshold_operator=np.greater_equal,
    )
    assert verify.fractions_skill(sums).item() == pytest.approx(theirs.item())


def test_a_masked_cell_is_missing_in_a_fraction_not_dry(fields):
    model, observed = fields
    observed = observed.where(np.random.default_rng(1).random(observed.shape) < 0.5)
    window = {"x": 5, "y": 5, "center": True, "min_periods": 1}
    m, o = (
        (f >= 5).where(observed.notnull()).rolling(**window).mean().where(observed.notnull())
        for f in (model, observed)
    )
    sums = verify.fraction_sums(model, observed, [5], [5]).sum("time")
    expected = 1 - ((m - o) ** 2).sum() / (m**2 + o**2).sum()
    assert verify.fractions_skill(sums).item() == pytest.approx(expected.item())


def test_a_perfect_forecast_with_half_the_cells_masked_has_a_skill_of_one(fields):
    model = fields[1]
    sums = verify.fraction_sums(model, model.where(model.y < 7000), THRESHOLDS, [1, 5, 33])
    assert (verify.fractions_skill(sums) == 1).all()


@pytest.mark.parametrize("wetter_mm", [0, 3])
def test_a_known_error_is_recovered_over_the_valid_cells(fields, wetter_mm):
    observed = fields[1]
    found = verify.error_scores(observed + wetter_mm, observed.where(observed.x > 4000))
    assert (found.rmse_mm, found.n) == (wetter_mm, 3 * 14 * 12)
    assert (found.bias_mm, found.correlation) == pytest.approx((wetter_mm, 1))


def test_what_cannot_be_scored_is_blank_not_zero(fields):
    model, observed = fields
    assert np.isnan(verify.error_scores(model, observed * np.nan).rmse_mm)
    assert np.isnan(verify.error_scores(model * 0 + 0.7, observed).correlation)
    assert np.isnan(verify.fractions_skill(verify.fraction_sums(*fields, [999], [3]))).all()
    assert np.isnan(verify.peak_error(model * 0, observed)["peak_distance_km"])


def test_a_depth_stored_as_float32_reaches_its_own_threshold():
    rain = xr.DataArray(np.float32([0.7, 0.69]))
    assert verify.contingency_counts(rain, rain, [0.7]).hits.item() == 1


def test_fields_on_other_periods_are_refused(fields):
    with pytest.raises(verify.VerifyError, match="same cells and periods"):
        verify.error_scores(fields[0][1:], fields[1])


def test_the_peak_of_a_coarse_model_lies_in_the_middle_of_its_plateau(fields):
    model, observed = (field * 0 for field in fields)
    model[2, 4:7, 5:8], observed[0, 1, 3] = 20, 50
    assert verify.peak_error(model, observed) == {
        "peak_model_mm": 20,
        "peak_observed_mm": 50,
        "peak_error_mm": -30,
        "peak_distance_km": 5,
        "peak_delay_hours": 6,
    }
