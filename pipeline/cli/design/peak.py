"""`tamia design concentration` and `tamia design peak`."""

from pipeline.cli.design.sources import DesignRain
from pipeline.cli.terminal import show, tell
from pipeline.design.runoff import (
    LARGEST_POINT_RAIN_AREA_KM2,
    peak_flow_m3_per_s,
    time_of_concentration_h,
)
from pipeline.errors import InputError


def show_concentration(length_km: float | None, drop_m: float | None) -> float:
    """Print the time of concentration, and return it in minutes."""
    if not (length_km and drop_m):
        raise InputError(
            "the duration is not known", "Give --length-km and --drop-m, or --duration-min"
        )
    hours = time_of_concentration_h(length_km=length_km, drop_m=drop_m)
    show(f"Time of concentration: {hours:.3f} h ({60 * hours:.1f} min)")
    return 60 * hours


def design_intensity(
    rain: DesignRain,
    years: float | None,
    duration_min: float | None,
    length_km: float | None,
    drop_m: float | None,
) -> float:
    """The intensity in mm/h over the given duration, or else over the time of concentration."""
    duration_min = duration_min or show_concentration(length_km, drop_m)
    depth_mm = float(rain.depths_mm([duration_min], years)[0])
    synthetic = ", synthetic data" if rain.synthetic else ""
    show(f"Depth: {depth_mm:.2f} mm in {duration_min:.1f} min ({rain.name}{synthetic})")
    return 60 * depth_mm / duration_min


def show_peak(area_km2: float, runoff: float, intensity: float, areal_factor: float | None) -> None:
    if area_km2 > LARGEST_POINT_RAIN_AREA_KM2:
        advice = "" if areal_factor else " Point rain overstates its mean: give --areal-factor."
        tell(
            f"warning: The rational method assumes even rain, which is doubtful over "
            f"{LARGEST_POINT_RAIN_AREA_KM2:g} km², and this basin has {area_km2:g} km².{advice}"
        )
    show(f"Intensity: {intensity:.2f} mm/h" + (f", times {areal_factor:g}" if areal_factor else ""))
    flow = peak_flow_m3_per_s(
        runoff_coefficient=runoff,
        intensity_mm_per_h=intensity * (areal_factor or 1),
        area_km2=area_km2,
    )
    show(f"Peak flow: {flow:.3g} m³/s" if flow < 1 else f"Peak flow: {flow:.2f} m³/s")
