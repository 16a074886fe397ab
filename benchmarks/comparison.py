"""How often the paired comparison calls two synthetic experiments different.

python -m benchmarks.comparison
"""

import numpy as np
import pandas as pd
import xarray as xr

from verify import compare, error_sums


def noisy_pair(seed: int, *, n_cases: int, bias: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The sums of two equally noisy forecasts of storms of unlike size; the second is scaled.

    The noise has a part that a whole case shares, so its cells are not independent.
    """
    rng, shape = np.random.default_rng(seed), (n_cases, 200)
    observed = rng.lognormal(0, 0.5, (n_cases, 1)) * rng.gamma(0.5, 4, shape)

    def sums(factor: float) -> pd.DataFrame:
        noise = rng.lognormal(0, 0.1, (n_cases, 1)) * rng.lognormal(-0.08, 0.4, shape)
        model = xr.DataArray(observed * factor * noise, dims=("case", "cell"))
        return error_sums(model, model.copy(data=observed), keep="case").to_dataframe()

    return sums(1), sums(bias)


def share_called_different(n_cases: int, *, bias: float, score: str, trials: int) -> float:
    pairs = (noisy_pair(seed, n_cases=n_cases, bias=bias) for seed in range(trials))
    return sum(compare(*pair, score=score)["verdict"] == "different" for pair in pairs) / trials


def main() -> None:
    print("cases  noise: RMSE  bias   30 % wetter: RMSE  bias")
    for n_cases in (6, 10, 20, 50):
        shares = (
            share_called_different(
                n_cases, bias=bias, score=score, trials=1000 if bias == 1 else 200
            )
            for bias in (1, 1.3)
            for score in ("rmse_mm", "bias_mm")
        )
        print(f"{n_cases:5}", *(f"{share:10.1%}" for share in shares), flush=True)


if __name__ == "__main__":
    main()
