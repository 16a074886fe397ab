"""The sheets of an Excel or OpenDocument workbook, as rows of text."""

import datetime as dt
import io
import re
import zipfile
from collections.abc import Iterator

from pipeline.errors import InputError
from pipeline.gauges import limits
from pipeline.gauges.formats.sources import Source

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"[^>]*[^/>]?(?<!/)>')


def sheet_rows(source: Source) -> Iterator[tuple[str, list[tuple[int, list[str]]]]]:
    """Each sheet's name and its numbered rows. Dates are written as ISO 8601."""
    from python_calamine import CalamineWorkbook

    content = source.content()
    try:
        _check_extent(content, source)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [(name, book.get_sheet_by_name(name)) for name in book.sheet_names]
        values = [(name, sheet.to_python(skip_empty_area=False)) for name, sheet in sheets]
    except InputError:
        raise
    except Exception as error:
        remedy = "Open it in a spreadsheet and save it again, without a password"
        raise source.error(f"the workbook cannot be opened ({error})", remedy) from None
    for name, rows in values:
        yield name, [(number, list(map(_text, row))) for number, row in enumerate(rows, start=1)]


def _check_extent(content: bytes, source: Source) -> None:
    """A sheet is loaded as a full rectangle, so one stray cell far away would fill the memory."""
    if not content.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for name in filter(re.compile(r"xl/worksheets/[^/]+\.xml").fullmatch, archive.namelist()):
            letters, last_row = set(), b"0"
            for cell in _FILLED_CELL.finditer(archive.read(name)):
                letters.add(cell[1])
                last_row = cell[2]
            if max(map(_column_number, letters), default=0) * int(last_row) > limits.SHEET_CELLS:
                cause = f"a sheet spans more than {limits.SHEET_CELLS:,} cells"
                raise source.error(cause, "Delete any stray cell far from the table, or use CSV")


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.15g}"
    if isinstance(value, dt.datetime) and value.year < 1901:
        value = value - dt.datetime(1899, 12, 31)  # How a sheet holds 24:00.
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return " ".join(str(value).split())
