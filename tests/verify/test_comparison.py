import pytest

from benchmarks.comparison import noisy_pair, share_called_different
from verify import VerifyError, compare


@pytest.mark.parametrize("n_cases", [6, 20])
def test_experiments_that_differ_by_noise_are_called_different_one_time_in_twenty(n_cases):
    # With 300 trials, a true 5 % gives 2 to 9 % in 99 samples of 100.
    assert 0.02 <= share_called_different(n_cases, bias=1, score="rmse_mm", trials=300) <= 0.09


def test_a_planted_bias_of_thirty_percent_is_found():
    assert share_called_different(20, bias=1.3, score="bias_mm", trials=30) == 1
    assert share_called_different(20, bias=1.3, score="rmse_mm", trials=30) >= 0.8


def test_five_cases_are_too_few_however_large_the_difference():
    found = compare(*noisy_pair(0, n_cases=5, bias=10))
    assert found["verdict"] == "too_few_cases"
    assert found["difference_mm"] < -10


def test_an_experiment_is_not_different_from_itself():
    sums, _ = noisy_pair(0, n_cases=8, bias=1)
    assert compare(sums, sums)["verdict"] == "not_different"


def test_sums_over_other_cells_are_refused():
    first, second = noisy_pair(0, n_cases=8, bias=1)
    with pytest.raises(VerifyError, match="different cases or cells"):
        compare(first, second.assign(n=second["n"] - 1))
