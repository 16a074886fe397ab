"""Writing tables as a workbook in which text is never taken for a formula or a link."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import pandas as pd
from xlsxwriter import Workbook

_HEADER_ROW = 3
MOST_ROWS = 1_048_576 - _HEADER_ROW - 1


@dataclass(frozen=True)
class Sheet:
    name: str
    about: str
    table: pd.DataFrame
    label_columns: int = 1
    """How many columns stay in view while scrolling."""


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
    page.write_string(0, 0, f"{title}: {sheet.name}", book.add_format({"bold": True, "size": 13}))
    page.write_string(1, 0, sheet.about)
    header = book.add_format({"bold": True, "bottom": 1, "bg_color": "#E8EEF4"})
    for index, (name, column) in enumerate(sheet.table.items()):
        page.write_string(_HEADER_ROW, index, str(name), header)
        _write_column(page, index, column)
        longest = max(map(len, map(str, column.head(500).dropna())), default=0)
        page.set_column(index, index, min(max(len(str(name)) + 3, longest + 1), 110))
    page.freeze_panes(_HEADER_ROW + 1, sheet.label_columns)
    page.autofilter(_HEADER_ROW, 0, _HEADER_ROW + len(sheet.table), sheet.table.shape[1] - 1)
    page.set_landscape()
    page.fit_to_pages(1, 0)
    page.repeat_rows(_HEADER_ROW)


def _write_column(page: Any, index: int, column: pd.Series) -> None:
    for row, (value, given) in enumerate(zip(column.tolist(), column.notna(), strict=True)):
        if given:
            # write() would still take "{=...}" for an array formula.
            write = page.write_string if isinstance(value, str) else page.write
            write(_HEADER_ROW + 1 + row, index, value)
