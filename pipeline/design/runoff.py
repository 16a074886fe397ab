"""From a basin and an intensity to a peak flow."""

LARGEST_POINT_RAIN_AREA_KM2 = 10.0


def time_of_concentration_h(*, length_km: float, drop_m: float) -> float:
    """California (Kirpich) formula, 0.94788 (L³/H)^0.385, for the longest watercourse.

    >>> round(time_of_concentration_h(length_km=2.27, drop_m=70), 3)
    0.476
    """
    return float(0.94788 * (length_km**3 / drop_m) ** 0.385)


def peak_flow_m3_per_s(
    *, runoff_coefficient: float, intensity_mm_per_h: float, area_km2: float
) -> float:
    """Rational method, Q = C I A / 3.6.

    >>> peak_flow_m3_per_s(runoff_coefficient=0.5, intensity_mm_per_h=36, area_km2=2)
    10.0
    """
    return runoff_coefficient * intensity_mm_per_h * area_km2 / 3.6
