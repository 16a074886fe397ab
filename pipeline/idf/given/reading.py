"""Reading a file that may be a table of maxima or of quantiles."""

from pathlib import Path

from pipeline.errors import InputError
from pipeline.gauges.cells import read_cells
from pipeline.idf.given import headings
from pipeline.idf.given.audit import audit
from pipeline.idf.given.durations import read_durations
from pipeline.idf.given.grid import Grid, find_grids
from pipeline.idf.given.months import Signs, read_months
from pipeline.idf.given.table import UNITS, Table
from pipeline.idf.options import Options
from pipeline.notices import Notice, notice, some_of

# A larger file is a record, and splitting it into cells would be slow. Workbooks carry pictures.
_MOST_BYTES = 2**18
_MOST_WORKBOOK_BYTES = 2**21


def read_tables(
    path: Path, options: Options, *, units: str | None = None, column: str | None = None
) -> list[Table]:
    """A table for each sheet or station; none where the file is to be read as a record."""
    most = _MOST_WORKBOOK_BYTES if path.suffix.lower()[:4] in (".xls", ".ods") else _MOST_BYTES
    try:
        sheets = read_cells(path) if path.is_file() and path.stat().st_size <= most else []
    except InputError:
        return []  # The reader of records either can read it or will say why not.
    grids = [grid for sheet in sheets for grid in find_grids(sheet, path)]
    if grids and units not in (None, *UNITS):
        raise InputError(f"'{units}' is not a unit", f"Pass --units with one of {', '.join(UNITS)}")
    tables = [
        _read(*each, options, units, column)
        for each in zip(grids, _names(grids, path), strict=True)
    ]
    for grid, table in zip(grids, tables, strict=True):
        audit(table)
        if grid.unused:
            said = notice("These rows are not used: {rows}.", rows=some_of(list(grid.unused)))
            table.notes.append(said)
    return tables


def _names(grids: list[Grid], path: Path) -> list[str]:
    stem = path.name.partition(".")[0] or path.name
    names = [grid.cells.name or stem for grid in grids] if len(grids) != 1 else [stem]
    return [name if names.count(name) == 1 else f"{name} {n}" for n, name in enumerate(names, 1)]


def _read(grid: Grid, name: str, options: Options, units: str | None, column: str | None) -> Table:
    insisted = options.method == "daily"
    if grid.kind != "months":
        return read_durations(grid, name, units=units, column=column, daily=insisted)
    table, signs = read_months(
        grid,
        name,
        units=units,
        min_year_share=options.min_year_share,
        year_start_month=options.year_start_month,
    )
    titled = headings.names_totals(grid.caption)
    if (titled or (signs.adds_up and signs.too_large)) and not insisted:
        reasons = [*["The title says so."] * titled, *_signs_of_totals(signs), *table.warnings]
        cause = " ".join(map(str, reasons))
        remedy = "Give each month's largest daily rain; if these truly are, pass --method daily"
        raise grid.error(f"these are monthly totals, not daily maxima. {cause}", remedy)
    table.warnings += _signs_of_totals(signs)
    table.notes.append(notice("Each value is taken as the month's wettest day, not as its total."))
    return table


def _signs_of_totals(signs: Signs) -> list[Notice]:
    adds_up = notice(
        "In {adding_up} of {years} years the months add up to another column, as monthly totals do "
        "and daily maxima need not.",
        adding_up=signs.adding_up,
        years=signs.years,
    )
    too_large = notice(
        "The largest value of a typical year is {median:.0f} mm, and one reaches {largest:g} mm, "
        "which is more like a monthly total than the rain of one day.",
        median=signs.median_mm,
        largest=signs.largest_mm,
    )
    return [adds_up] * signs.adds_up + [too_large] * bool(signs.too_large)
