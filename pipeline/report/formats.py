"""Numbers and times as text. Every language gets the decimal point and dates of the CSV files."""

from datetime import timedelta

import pandas as pd

ABSENT = "–"


def number(value: float | None, decimals: int = 1) -> str:
    """
    >>> number(4.204, 2), number(-0.01), number(float("nan"))
    ('4.20', '0.0', '–')
    """
    return ABSENT if pd.isna(value) else f"{value:z.{decimals}f}"


def short_number(value: float | None) -> str:
    """Three significant figures, but never an exponent.

    >>> short_number(5.0), short_number(0.71349), short_number(12345.6)
    ('5', '0.713', '12346')
    """
    return number(value, 0) if value is None or not abs(value) < 100 else f"{value:z.3g}"


def duration(minutes: float) -> str:
    """
    >>> duration(75), duration(1440)
    ('75 min', '24 h')
    """
    return f"{minutes:g} min" if minutes % 60 else f"{minutes / 60:g} h"


def clock(time: pd.Timestamp) -> str:
    return time.strftime("%Y-%m-%d %H:%M")


def offset_name(offset: timedelta) -> str:
    """
    >>> [offset_name(timedelta(hours=hours)) for hours in (-5, 5.5, 0)]
    ['UTC−5', 'UTC+5:30', 'UTC']
    """
    hours, minutes = divmod(round(abs(offset) / timedelta(minutes=1)), 60)
    sign = "−" if offset < timedelta() else "+"
    return f"UTC{sign}{hours}" + (f":{minutes:02}" if minutes else "") if offset else "UTC"
