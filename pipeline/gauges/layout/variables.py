"""Long tables in which a column says which variable, or which unit, each row holds."""

import numpy as np

from pipeline.gauges.layout.columns import distinct
from pipeline.gauges.layout.table import NoTable, Rows, Table
from pipeline.gauges.layout.vocabulary import names_rain, role_of
from pipeline.gauges.options import Options
from pipeline.notices import some_of


def variable_columns(table: Table) -> list[int]:
    """Beside a column that is named as rain, a sensor's name is that of a gauge."""
    roles = ("unit",) if table.with_role("rain") else ("variable", "unit")
    return [column for column in table.with_role(*roles) if table.shapes[column] == "text"]


def rain_rows(table: Table, rows: Rows, options: Options) -> tuple[np.ndarray | None, str]:
    """Which rows hold rain, or None for all; and the name and unit that they give it."""
    kept, said = None, []
    for column in variable_columns(table):
        cells, codes = distinct(rows.column(column))
        present = [cells[code] for code in np.unique(codes if kept is None else codes[kept])]
        present = sorted(set(present) - {"", table.names[column]})
        if table.roles[column] == "unit":
            said += [f"({unit})" for unit in _one_unit(table, present)]
        elif present:
            said.append(_rain_among(table, column, present, options))
            mask = np.array([cell == said[-1] for cell in cells])[codes]
            kept = mask if kept is None else kept & mask
    return kept, " ".join(said)


def _rain_among(table: Table, column: int, present: list[str], options: Options) -> str:
    if options.column in present:
        return str(options.column)
    rain = list(filter(names_rain, present))
    if len(rain) == 1 or (len(present) == 1 and role_of(present[0]) != "other"):
        return (rain or present)[0]
    cause = f"no single value of {table.label(column)} is named as rain"
    error = table.error(
        cause, f"Set column (--column) to one of {some_of(list(map(repr, present)))}"
    )
    raise NoTable(*error.args) if len(present) == 1 else error


def _one_unit(table: Table, present: list[str]) -> list[str]:
    if len({unit.lower() for unit in present}) > 1:
        cause = f"the rain has several units: {some_of(present)}"
        raise table.error(cause, "Put the rows of each unit in a file of their own")
    return present[:1]
