"""Writing tables as a workbook in which text is never taken for a formula or a link.

XlsxWriter makes the workbook, with its headings and formats. The rows are then put into each
sheet as XML, a column at a time: a national network has millions of cells, and one call for each
would take longer than the whole study.
"""

import io
import math
import re
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from html import escape
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from xlsxwriter import Workbook
from xlsxwriter.utility import xl_col_to_name

from pipeline.mapper import Mapper, in_turn
from tamia_messages import notice

_DAY_ZERO = pd.Timestamp("1899-12-30")
_LONGEST_TEXT = 32_767
# What XML cannot hold is written as _xHHHH_, and so is the start of text that looks like that.
_UNWRITABLE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)|[\x00-\x08\x0b-\x1f\ufffe\uffff]")
_HEADER_ROW = 3
_CELLS_AT_ONCE = 150_000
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


def workbook_bytes(title: str, sheets: Sequence[Sheet], mapper: Mapper = in_turn) -> bytes:
    """The same sheets always give the same bytes."""
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        book.set_properties({"title": title, "created": datetime(2000, 1, 1)})
        for sheet in sheets:
            _add_sheet(book, title, sheet)
    tables = {f"xl/worksheets/sheet{n}.xml": sheet.table for n, sheet in enumerate(sheets, 1)}
    with zipfile.ZipFile(content) as source:
        parts = {part: source.read(part) for part in source.infolist()}
    blocks = {part: _blocks(xml, tables.get(part.filename)) for part, xml in parts.items()}
    rows = iter(mapper(_rows, list(chain(*blocks.values())), notice("Workbook")))
    filled = io.BytesIO()
    with zipfile.ZipFile(filled, "w") as target:
        for part, xml in parts.items():
            if part.filename in tables:
                xml = _with_rows(xml, tables[part.filename], islice(rows, len(blocks[part])))
            target.writestr(part, xml, zipfile.ZIP_DEFLATED, compresslevel=2)
    next(rows, None)  # Its end closes the progress bar.
    return filled.getvalue()


def _add_sheet(book: Workbook, title: str, sheet: Sheet) -> None:
    page = book.add_worksheet(sheet.name)
    header = book.add_format({**_HEADER_STYLE, "valign": "top", "align": "center"})
    for index, (name, column) in enumerate(sheet.table.items()):
        page.write_string(_HEADER_ROW, index, str(name), header)
        _format_column(book, page, index, column, sheet.decimals.get(str(name)))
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


def _format_column(
    book: Workbook, page: Any, index: int, column: pd.Series, decimals: int | None
) -> None:
    width = _width(column, decimals)
    style: dict[str, object] = {"text_wrap": True} if width > _WIDEST else {}
    if decimals is not None:
        style["num_format"] = f"{0:.{decimals}f}"
    if pd.api.types.is_datetime64_any_dtype(column):
        style["num_format"] = "yyyy-mm-dd hh:mm"
    if pd.api.types.is_string_dtype(column.dropna()):
        style["indent"] = 1
    page.set_column(index, index, min(width, _WIDEST), book.add_format(style))


class _Block(NamedTuple):
    """Some rows of a sheet."""

    table: pd.DataFrame
    first_row: int
    styles: dict[int, str]
    """Each cell takes the format that XlsxWriter gave its column."""


def _blocks(xml: bytes, table: pd.DataFrame | None) -> list[_Block]:
    if table is None:
        return []
    columns = re.findall(r'<col min="(\d+)" max="(\d+)"[^>]*? style="(\d+)"', xml.decode())
    styles = {i: style for low, high, style in columns for i in range(int(low) - 1, int(high))}
    size = max(1, _CELLS_AT_ONCE // table.shape[1])
    return [
        _Block(table.iloc[first : first + size], _HEADER_ROW + 2 + first, styles)
        for first in range(0, len(table), size)
    ]


def _rows(block: _Block) -> bytes:
    table, first_row, styles = block
    numbers = list(map(str, range(first_row, first_row + len(table))))
    cells = (
        _cells(column, f'<c s="{styles.get(index, 0)}" r="{xl_col_to_name(index)}', numbers)
        for index, (_, column) in enumerate(table.items())
    )
    return "".join(
        f'<row r="{n}">{"".join(row)}</row>' for n, *row in zip(numbers, *cells, strict=True)
    ).encode()


def _with_rows(xml: bytes, table: pd.DataFrame, rows: Iterable[bytes]) -> bytes:
    corner = f"{xl_col_to_name(table.shape[1] - 1)}{_HEADER_ROW + 1 + len(table)}"
    xml = re.sub(rb'<dimension ref="[^"]*"', f'<dimension ref="A1:{corner}"'.encode(), xml, count=1)
    head, end, tail = xml.partition(b"</sheetData>")
    return b"".join([head, *rows, end, tail])


def _cells(column: pd.Series, opening: str, rows: list[str]) -> list[str]:
    if pd.api.types.is_datetime64_any_dtype(column):
        column = (column - _DAY_ZERO) / pd.Timedelta(days=1)
    codes, values = pd.factorize(column)
    # The code of a missing value is -1.
    contents = np.array([*map(_content, values.tolist()), "/>"], object)[codes]
    return [f'{opening}{row}"{content}' for row, content in zip(rows, contents, strict=True)]


def _content(value: object) -> str:
    if isinstance(value, int | float) and abs(value) < math.inf:
        return f"><v>{value + 0}</v></c>"
    text = _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", str(value)[:_LONGEST_TEXT])
    return f' t="inlineStr"><is><t xml:space="preserve">{escape(text, quote=False)}</t></is></c>'


def _width(column: pd.Series, decimals: int | None) -> int:
    """In characters, with the heading wrapped on two lines."""
    values = set(column.head(500).dropna().tolist())
    shown = map(str if decimals is None else f"{{:.{decimals}f}}".format, values)
    heading = str(column.name)
    longest = max(6, len(heading) // 2, *map(len, [*heading.split(), *shown]))
    return 2 + round(1.25 * longest)  # Room for bold type and for wider fonts.
