"""A column of dates as days, with the order of day and month decided from all of them."""

import numpy as np

from pipeline.gauges.layout.table import Table
from pipeline.gauges.layout.vocabulary import plain
from pipeline.gauges.log import Log
from pipeline.gauges.stamps import Date, parse_date

_ASK = "Set day_first = true or false (--day-first or --month-first)"


def read_days(
    cells: list[str], lines: list[int], table: Table, day_first: bool | None, log: Log
) -> np.ndarray:
    """Days since 1970 of distinct cells, first seen on `lines`; NaN for what is no date."""
    dates = list(map(parse_date, cells))
    undecided = {index: date for index, date in enumerate(dates) if date and date.is_open}
    if undecided and day_first is None and _has_year_first(list(undecided.values())):
        log.understood["dates"] = "year first, since any other order scatters them over decades"
        dates = [date.with_year_first() if date and date.is_open else date for date in dates]
    elif undecided:
        day_first = _order(undecided, cells, lines, table, day_first, log)
        _refuse_half_converted(dates, table)
    return np.array([date and date.days(bool(day_first)) for date in dates], dtype=float)


def _order(
    undecided: dict[int, Date],
    cells: list[str],
    lines: list[int],
    table: Table,
    told: bool | None,
    log: Log,
) -> bool:
    proofs = {
        order: [
            i
            for i, d in undecided.items()
            if d.days(not order) is None and d.days(order) is not None
        ]
        for order in (True, False)
    }
    if told is not None:
        order, reason = told, "as told"
    elif proofs[True] or proofs[False]:
        order = len(proofs[True]) >= len(proofs[False])
        reason = f"since line {lines[proofs[order][0]]} has {cells[proofs[order][0]]}"
    elif (stated := _stated_order(table)) is not None:
        order, reason = stated, "as the header says"
    elif open_ones := [index for index, date in undecided.items() if date.first != date.second]:
        cause = f"{cells[open_ones[0]]} may have the day or the month first, and no date settles it"
        raise table.error(cause, _ASK, lines[open_ones[0]])
    else:
        order, reason = True, "which makes no difference here"
    said = f"{'day' if order else 'month'} first, {reason}"
    if against := proofs[not order]:
        remedy = "Correct the date" if told is None else "Change day_first, or correct the date"
        raise table.error(f"{cells[against[0]]} cannot be read {said}", remedy, lines[against[0]])
    log.understood["dates"] = said
    return order


def _stated_order(table: Table) -> bool | None:
    text = plain(" ".join(map(table.heading, table.with_role("time", "day"))))
    day_first = any(order in text for order in ("dd mm", "ddmm", "tt mm", "ttmm", "dia mes"))
    return day_first if day_first != ("mm dd" in text or "mmdd" in text) else None


def _has_year_first(dates: list[Date]) -> bool:
    """yy/mm/dd reads as a valid dd/mm/yy for years, but then spans ten times as long or more."""
    if not all(date.short_year for date in dates):
        return False
    turned = [date.with_year_first().days() for date in dates]
    if None in turned:
        return False
    spans = [[d.days(order) for d in dates] for order in (True, False)]
    lengths = [np.ptp(np.array(days)) for days in spans if None not in days]
    if not lengths:
        return True
    one_a_year = len({date.year for date in dates}) > 3
    return one_a_year and bool(min(lengths) > 3 * np.ptp(np.array(turned)))


def _refuse_half_converted(dates: list[Date | None], table: Table) -> None:
    """A spreadsheet set to the other order converts, wrongly, just the dates that it can."""
    converted = [date.second for date in dates if date and not date.is_open]
    left = [max(date.first, date.second) for date in dates if date and date.is_open]
    if len(converted) > 5 and max(converted) <= 12 < min(left) and table.sheet:
        cause = "a spreadsheet has converted only the dates up to the 12th, and swapped their parts"
        raise table.error(cause, "Give the file as it was before the spreadsheet opened it")
