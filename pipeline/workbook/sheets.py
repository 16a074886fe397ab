"""Writing tables as a workbook in which text is never taken for a formula or a link."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import pandas as pd
from xlsxwriter import Workbook

_HEADER_ROW = 3
_WIDEST = 110
_LINE_PT = 16
_HEADER_STYLE = {"bold": True, "bottom": 1, "bg_color": "#E8EEF4", "text_wrap": True}
MOST_ROWS = 1_048_576 - _HEADER_ROW - 1


@dataclass(frozen=True)
class Sheet:
    name: str
    about: str
    table: pd.DataFrame
    label_columns: int = 1
    """How many columns stay in view while scrolling."""
    decimals: Mapping[str, int] = field(default_factory=dict)
    """Shown, by heading. The cells keep every digit."""


def workbook_bytes(title: str, sheets: Sequence[Sheet]) -> bytes:
    """The same sheets always give the same bytes."""
    content = io.BytesIO()
    options = {"in_memory": True, "default_date_format": "yyyy-mm-dd hh:mm"}
    options |= {"strings_to_formulas": False, "strings_to_urls": False}
    with Workbook(content, options) as book:
        book.set_properties({"title": title, "created": datetime(2000, 1, 1)})
        for sheet in sheets:
            _add_sheet(book, title, sheet)
    return content.getvalue()


def _add_sheet(book: Workbook, title: str, sheet: Sheet) -> None:
    page = book.add_worksheet(sheet.name)
    header = book.add_format({**_HEADER_STYLE, "valign": "top", "align": "center"})
    for index, (name, column) in enumerate(sheet.table.items()):
        page.write_string(_HEADER_ROW, index, str(name), header)
        _write_column(book, page, index, column, sheet.decimals.get(str(name)))
    page.write_string(0, 0, f"{title}: {sheet.name}", book.add_format({"bold": True, "size": 13}))
    page.write_string(1, 0, sheet.about)
    page.set_row(_HEADER_ROW, 3 * _LINE_PT)
    page.freeze_panes(_HEADER_ROW + 1, sheet.label_columns)
    page.autofilter(_HEADER_ROW, 0, _HEADER_ROW + len(sheet.table), sheet.table.shape[1] - 1)
    page.set_landscape()
    page.set_paper(9)  # A4
    page.fit_to_pages(1, 0)
    page.repeat_rows(_HEADER_ROW)
    page.set_footer("&L&A&R&P / &N")


def _write_column(
    book: Workbook, page: Any, index: int, column: pd.Series, decimals: int | None
) -> None:
    width = _width(column, decimals)
    style: dict[str, object] = {"text_wrap": True} if width > _WIDEST else {}
    if decimals is not None:
        style["num_format"] = f"{0:.{decimals}f}"
    if pd.api.types.is_string_dtype(column.dropna()):
        style["indent"] = 1
    page.set_column(index, index, min(width, _WIDEST), book.add_format(style))
    for row, (value, given) in enumerate(zip(column.tolist(), column.notna(), strict=True)):
        if given:
            # write() would still take "{=...}" for an array formula.
            write = page.write_string if isinstance(value, str) else page.write
            write(_HEADER_ROW + 1 + row, index, value)
            if width > _WIDEST:
                page.set_row(_HEADER_ROW + 1 + row, _LINE_PT * (1 + len(str(value)) // 90))


def _width(column: pd.Series, decimals: int | None) -> int:
    """In characters, with the heading wrapped on two lines."""
    values = set(column.head(500).dropna().tolist())
    shown = map(str if decimals is None else f"{{:.{decimals}f}}".format, values)
    heading = str(column.name)
    longest = max(6, len(heading) // 2, *map(len, [*heading.split(), *shown]))
    return 2 + round(1.25 * longest)  # Room for bold type and for wider fonts.
