"""The fractions skill score beside the `scores` package, and SAL beside pysteps."""

import contextlib
import io
import warnings
from collections.abc import Iterator
from importlib.util import find_spec

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter

from benchmarks.inputs import Inputs
from benchmarks.measuring import Row, best_of
from tests.support import SHARED
from verify import fraction_sums, fractions_skill, sal

_THRESHOLDS_MM, _WIDTHS = [1, 5, 10, 25], [1, 5, 25, 75]


def fss(_: Inputs) -> Iterator[Row]:
    from scores.spatial import fss_2d

    name, model, observed = _fields()

    def by_scores() -> list[list[float]]:
        options = {"spatial_dims": ("y", "x"), "threshold_operator": np.greater_equal}
        return [
            [
                fss_2d(model, observed, event_threshold=mm, window_size=(n, n), **options).item()
                for mm in _THRESHOLDS_MM
            ]
            for n in _WIDTHS
        ]

    ours, found = best_of(
        5,
        lambda: fractions_skill(
            fraction_sums(model, observed, _THRESHOLDS_MM, _WIDTHS, whole_windows=True)
        ),
    )
    theirs, expected = best_of(3, by_scores)
    apart = np.abs(found.values - expected).max()
    assert apart < 1e-9, apart
    yield Row(
        f"FSS, 4 thresholds and 4 scales, {name}",
        "`scores`",
        ours,
        theirs,
        f"equal to {apart:.0e}",
    )


def objects(_: Inputs) -> Iterator[Row]:
    if not find_spec("pysteps"):
        return
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
        from pysteps.verification.salscores import sal as by_pysteps

        name, model, observed = _fields()
        theirs, expected = best_of(1, lambda: by_pysteps(model.values, observed.values))
    ours, found = best_of(5, lambda: sal(model, observed))
    assert abs(found["amplitude"] - expected[1]) < 1e-6
    yield Row(f"SAL, {name}", "pysteps", ours, theirs, "equal amplitude; it finds other objects")


def _fields() -> tuple[str, xr.DataArray, xr.DataArray]:
    folder = SHARED / "data/gridded/icp-2005"
    if not folder.is_dir():
        noise = gaussian_filter(np.random.default_rng(0).normal(size=(2, 501, 601)), (0, 4, 4))
        model, observed = xr.DataArray(
            (30 * (noise / noise.std() - 1.5)).clip(0), dims=("n", "y", "x")
        )
        return "synthetic 501 by 601", model, observed
    files = (
        xr.load_dataset(folder / name)
        for name in ("wrf4ncar/2005053100_f24.nc", "stage2/2005060100.nc")
    )
    model, observed = (
        next(v for v in each.values() if v.ndim == 3).squeeze(drop=True) for each in files
    )
    return "ICP", model, observed
