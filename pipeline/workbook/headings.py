"""Stored columns and codes, as the workbook's reader sees them."""

from dataclasses import replace

import pandas as pd

from pipeline.language import Language
from pipeline.workbook.sheets import Sheet

# The heading, and the decimals shown.
HEADINGS = {
    "station": ("Gauge", None),
    "name": ("Name", None),
    "point": ("Place", None),
    "zone": ("Zone", None),
    "year": ("Year", None),
    "lat": ("Latitude, °", 5),
    "lon": ("Longitude, °", 5),
    "altitude_m": ("Altitude, m", 0),
    "duration_min": ("Duration (min)", None),
    "return_period_yr": ("Return period (years)", None),
    "source": ("Source", None),
    "gauge_source": ("Source at that gauge", None),
    "beyond_from_yr": ("Beyond 3 times the record from T", None),
    "nearest_station": ("Nearest gauge", None),
    "distance_km": ("Distance, km", 1),
    "method": ("Method", None),
    "step_min": ("Step, min", None),
    "observed_years": ("Observed years", 1),
    "complete_years": ("Complete years", None),
    "incomplete_years": ("Incomplete years", None),
    "form": ("Form", None),
    "from_min": ("From, min", None),
    "to_min": ("To, min", None),
    "equation": ("Equation", None),
    "max_error_pct": ("Largest error, %", 1),
    "piece": ("Range of t", None),
    "break_min": ("Ranges meet at, min", 0),
    "daily_gauges": ("Daily gauges", None),
    "distribution": ("Distribution", None),
    "rank": ("Rank", None),
    "used": ("Used", None),
    "anderson_darling": ("Anderson-Darling", 3),
    "kolmogorov_smirnov": ("Kolmogorov-Smirnov", 3),
    "ks_critical": ("Critical K-S (5 %)", 3),
    "chi_square": ("Chi-square", 2),
    "chi_square_p": ("p (chi-square)", 3),
    "years": ("Years", None),
    "slope_mm_per_yr": ("Slope, mm a year", 2),
    "mann_kendall_z": ("z (Mann-Kendall)", 2),
    "p_value": ("p (Mann-Kendall)", 3),
    "borrowed": ("Zone borrowed", None),
    "borrowed_from": ("Zone borrowed from", None),
    "stability": ("Stability (0 to 1)", 2),
    "uncertain": ("Zone uncertain", None),
    "convective_pct": ("Convective, %", 0),
    "mixed_pct": ("Mixed, %", 0),
    "synoptic_pct": ("Synoptic, %", 0),
    "n_typed_events": ("Typed events", None),
    "n_gauges": ("Gauges", None),
    "station_years": ("Gauge-years", None),
    "mean_mm": ("Mean, mm", 1),
    "l_cv": ("L-CV", 3),
    "l_skewness": ("L-skewness", 3),
    "l_kurtosis": ("L-kurtosis", 3),
    "n_discordant": ("Discordant gauges", None),
    "v": ("V", 4),
    "h1": ("H1", 2),
    "verdict": ("Verdict", None),
    "discordancy": ("Discordancy", 2),
    "critical": ("Critical value", 2),
    "discordant": ("Discordant", None),
    "storm": ("Storm", None),
    "start_utc": ("Start", None),
    "end_utc": ("End", None),
    "n_events": ("Events", None),
    "return_period_is_lower_bound": ("T is a lower bound", None),
    "rarest_event": ("Rarest event", None),
    "type": ("Type", None),
    "n_convective": ("Convective events", None),
    "n_mixed": ("Mixed events", None),
    "n_synoptic": ("Synoptic events", None),
    "read_mm": ("Rain read, mm", 0),
    "removed_mm": ("Rain removed, mm", 1),
    "read_years": ("Years read", 1),
    "kept_years": ("Usable years", 1),
    "n_neighbours": ("Neighbours", None),
    "n_findings": ("Findings", None),
    "level": ("Kind", None),
    "text": ("Message", None),
}
SYMBOLS = ("r", "alpha", "beta", "a", "b", "c", "k", "m", "n")
# Other columns hold the user's names or the values of settings, which are never translated.
_CODED = ("source", "gauge_source", "type", "verdict", "level")


def worded(sheet: Sheet, say: Language) -> Sheet:
    """A column with no entry above is rain, under the heading that it came with."""
    columns, decimals = {}, {}
    for name, column in sheet.table.items():
        heading, places = str(name), None if name in SYMBOLS else 1
        if name in HEADINGS:
            heading, places = say(HEADINGS[heading][0]), HEADINGS[heading][1]
        columns[heading] = _in_words(column, say)
        if places is not None and pd.api.types.is_numeric_dtype(columns[heading]):
            decimals[heading] = places
    return replace(sheet, table=pd.DataFrame(columns), decimals=decimals)


def _in_words(column: pd.Series, say: Language) -> pd.Series:
    if pd.api.types.is_bool_dtype(column):
        return column.map({True: say("yes"), False: say("no")})
    return column.map(say, na_action="ignore") if column.name in _CODED else column
