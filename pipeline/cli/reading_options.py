"""Flags for what a gauge file does not say. The same words are keys under [gauges]."""

from typing import Annotated

from typer import Option

Timezone = Annotated[
    str | None,
    Option("--timezone", metavar="ZONE", help="Time zone of the stamps, such as America/Lima."),
]
Units = Annotated[
    str | None, Option("--units", metavar="mm|in|mm/h|in/h", help="Unit of the values.")
]
TipMm = Annotated[
    float | None,
    Option("--tip-mm", metavar="MM", help="Depth of one tip, where the file counts tips."),
]
Column = Annotated[
    str | None,
    Option("--column", metavar="NAME", help="The rain column, by name or by number from 1."),
]
DayFirst = Annotated[
    bool | None,
    Option("--day-first/--month-first", help="The order in dates such as 01/02/2020."),
]
