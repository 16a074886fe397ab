"""IDF equations. I is in mm/h, the duration t in minutes and the return period T in years."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pipeline.idf.maxima import Floats


class Form(NamedTuple):
    text: str
    coefficients: tuple[str, ...]
    intensity: Callable[..., Floats]
    for_all_periods: bool


FORMS = {
    "general": Form(
        "({alpha} ln T + {beta}) / ({b} + t)^{c}",
        ("alpha", "beta", "b", "c"),
        lambda t, period, alpha, beta, b, c: (alpha * np.log(period) + beta) / (b + t) ** c,
        for_all_periods=True,
    ),
    "power-law": Form(
        "{k} T^{m} / t^{n}",
        ("k", "m", "n"),
        lambda t, period, k, m, n: k * period**m / t**n,
        for_all_periods=True,
    ),
    "talbot": Form("{a} / ({b} + t)", ("a", "b"), lambda t, _, a, b: a / (b + t), False),
    "sherman": Form(
        "{a} / ({b} + t)^{c}", ("a", "b", "c"), lambda t, _, a, b, c: a / (b + t) ** c, False
    ),
    "chow": Form(
        "{a} / (t^{c} + {b})", ("a", "b", "c"), lambda t, _, a, b, c: a / (t**c + b), False
    ),
}


@dataclass(frozen=True)
class Equation:
    """A fitted form, with the durations it holds for and how far it lies from its table.

    >>> equation = Equation("talbot", {"a": 2400, "b": 20}, 5, 60, return_period_yr=5)
    >>> print(equation, "gives", equation.depth_mm(60, 5))
    I = 2400 / (20 + t) gives 30.0
    """

    form: str
    coefficients: Mapping[str, float]
    from_min: float
    to_min: float
    return_period_yr: float = np.nan
    """NaN where the form holds for every return period."""
    r: float = np.nan
    max_error_pct: float = np.nan

    def intensity_mm_per_h(self, duration_min: ArrayLike, return_period_yr: ArrayLike) -> Floats:
        t, period = np.asarray(duration_min, float), np.asarray(return_period_yr, float)
        return FORMS[self.form].intensity(t, period, **self.coefficients)

    def depth_mm(self, duration_min: ArrayLike, return_period_yr: ArrayLike) -> Floats:
        hours = np.asarray(duration_min, float) / 60
        return self.intensity_mm_per_h(duration_min, return_period_yr) * hours

    def __str__(self) -> str:
        numbers = {name: f"{value:.6g}" for name, value in self.coefficients.items()}
        text = FORMS[self.form].text.format(**numbers)
        return "I = " + text.replace("+ -", "- ").replace("(0 + t)", "t")
