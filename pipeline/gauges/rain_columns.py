"""Which columns of a table hold the rain and which the station; in a long table, which rows."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import PurePosixPath

import numpy as np

from pipeline.gauges.columns import distinct, number_or_none
from pipeline.gauges.matching import station_key
from pipeline.gauges.notation import fold
from pipeline.gauges.options import Options
from pipeline.gauges.table import NoTable, Rows, Table
from pipeline.gauges.time_columns import TimeColumns
from pipeline.gauges.titles import legend_of
from pipeline.gauges.units import duration_min, is_rate, stated_unit, sum_min
from pipeline.gauges.vocabulary import (
    STATION_ROLES,
    has_other_unit,
    mentions,
    names_another_variable,
    names_rain,
    role_of,
    without_rain_words,
)
from tamia_messages import Notice, notice, some_of

_RUNNING = r"cum\w*|ac+um\w*|acc|running|counter|contador|zaehler|kumul\w*"
_LONGER = r"daily|day|diari[oa]|dia|today|week\w*|month\w*|mensu?al|mes|year\w*|anual"
_LONGER += r"|storm|season|ytd|tages\w*"
_COUNTERS = (
    r"event|evento|storm",
    r"daily|day|today|diari[oa]|dia|hoy|tages\w*",
    r"week\w*|semanal",
    r"month\w*|mensu?al|mes",
    r"year\w*|anual|season|ytd",
    rf"total|{_RUNNING}",
)
SLIDING_REMEDY = notice(
    "Export the rain of each step, or a running total; or keep only rows that are as far apart as "
    "the sums are long"
)
IF_IT_IS_RAIN = notice(
    "Give a file of rain. If this is one, set is_rain = true (--set is_rain=true)"
)
_NO_GAUGE = r"valor|value|wert|messwert"
_NOT_GAUGES = r"total|sum|suma|soma|summe|mean|average|media|promedio|max|maxima?|min|minima?"


@dataclass(frozen=True)
class RainColumns:
    columns: list[int]
    reason: str
    are_gauges: bool = False
    """Whether each column is a gauge, named by its header."""
    by_step: bool = False
    """Whether they are sums over different lengths of time, of which the step's is the rain."""

    @property
    def is_named_by_file(self) -> bool:
        return not self.are_gauges and self.reason != "as told"


def find_station_column(
    table: Table, time: TimeColumns, options: Options, known: Collection[str]
) -> int | None:
    if options.station_column is not None:
        return table.require(options.station_column, "station_column")
    free = [column for column in range(len(table.names)) if column not in time.of.values()]
    named = [c for c in table.with_role(*STATION_ROLES) if _may_be_ids(table, c, time)]
    named += [column for column in free if _names_sensors(table, column)]
    texts = [c for c in free if table.shapes[c] == "text" and table.roles[c] is None]
    listed = [c for c in named + texts if any(station_key(x) in known for x in table.sample[c])]
    leading = [c for c in free if c < min(time.of.values(), default=0) and not any(table.names)]
    return next(iter(listed + named + [c for c in leading if _may_be_ids(table, c, time)]), None)


def _names_sensors(table: Table, column: int) -> bool:
    name = fold(table.names[column])
    if name == "pluviometro":
        return table.shapes[column] == "text"
    return name == "sensor" and bool(table.with_role("rain"))


def _may_be_ids(table: Table, column: int, time: TimeColumns) -> bool:
    """Not a row's own number, and not a code of quality."""
    cells = table.sample[column]
    timestamps = set(zip(*(table.sample[part] for part in time.of.values()), strict=True))
    numbers_rows = 2 * len(set(cells)) > len(cells) == len(timestamps) > 1
    if table.roles[column] != "code":
        return any(cells) and (table.roles[column] is not None or not numbers_rows)
    changes = sum(a != b for a, b in pairwise(cells))
    return all(cells) and not numbers_rows and (changes < 2 or len(timestamps) < len(cells))


def find_rain(
    table: Table,
    taken: Collection[int | None],
    has_station: bool,
    options: Options,
    known: Collection[str],
) -> RainColumns:
    if options.column is not None and not table.places:
        return _told(table, options.column, has_station, known)
    free = [column for column in range(len(table.names)) if column not in taken]
    if table.places:
        return RainColumns(free, "a series for each station", are_gauges=True)
    numeric = [column for column in free if _may_hold_depths(table, column)]
    if not has_station and any(_is_listed(table, column, known) for column in numeric):
        gauges = [c for c in numeric if _is_listed(table, c, known) or _may_be_gauge(table, c)]
        return RainColumns(gauges, "named after stations", are_gauges=True)
    if not has_station and (gauges := _alike(table, numeric)):
        return RainColumns(gauges, "a column for each gauge", are_gauges=True)
    return _by_name(table, numeric, has_station) or _by_elimination(
        table, numeric, has_station, options
    )


def gauge_labels(table: Table, column: int, among: list[int]) -> list[str]:
    """The header cells that may name a column's gauge; first those that no other column shares."""
    cells = table.headers[column]
    others = [table.headers[other] for other in among[:3] if other != column]
    own = [c for row, c in enumerate(cells) if c and all(o[row] != c for o in others)]
    return list(filter(None, [*own, *map(without_rain_words, own)])) or [f"column {column + 1}"]


def of_the_step(table: Table, columns: list[int], step_min: float) -> tuple[int, bool]:
    """The column of one step's rain, else the longest running total, and whether it is that.

    A sum over the last hour or day slides, and would count each drop many times.
    """
    spans = {c: _counter_span(table.heading(c)) for c in columns}
    lengths = {c: duration_min(table.names[c]) or sum_min(table.names[c]) for c in columns}
    fitting = [c for c in columns if lengths[c] == step_min or (lengths[c], spans[c]) == (None, 0)]
    fitting = _narrow(fitting, lambda column: lengths[column] is None)
    if len(fitting) == 1:
        return fitting[0], False
    if not fitting and any(spans.values()):
        return max(columns, key=spans.__getitem__), True
    cause = notice(
        "no single column is the rain of one {step_min:g}-minute step", step_min=step_min
    )
    if fitting:
        raise _which(table, fitting, cause)
    raise table.error(cause, SLIDING_REMEDY)


def _counter_span(heading: str) -> int:
    """Higher for a running total that restarts less often; 0 for what is none."""
    if duration_min(heading) or mentions(heading, r"last|past|ultim\w+|letzte\w*"):
        return 0
    return next((n for n, words in enumerate(_COUNTERS, start=1) if mentions(heading, words)), 0)


def _told(
    table: Table, told: str | int | Sequence[str | int], has_station: bool, known: Collection[str]
) -> RainColumns:
    names = [told] if isinstance(told, str | int) else told
    columns = [table.require(name, "column (--column)") for name in names]
    gauge = len(columns) > 1 or _is_listed(table, columns[0], known)
    unknown = [c for c, role in enumerate(table.roles) if role is None and table.names[c]]
    gauge |= len(unknown) > 1 and columns[0] in unknown and not table.with_role("other", "rain")
    return RainColumns(columns, "as told", are_gauges=gauge and not has_station)


def _may_hold_depths(table: Table, column: int) -> bool:
    if table.shapes[column] is None:
        return bool(table.names[column]) or any(table.sample[column])
    named = table.roles[column] in ("rain", "value")
    if table.shapes[column] != "text":
        return table.shapes[column] == "number"
    number = r"\d" if named else r"^[\d.,]+ ?mm$"
    return any(re.search(number, cell) for cell in table.sample[column])


def _is_listed(table: Table, column: int, known: Collection[str]) -> bool:
    cells = [c for c in table.headers[column] if (c and number_or_none(c) is None) or c.isdigit()]
    labels = (label for cell in cells[:3] for label in (cell, without_rain_words(cell)))
    return any(station_key(label) in known for label in labels)


def _may_be_gauge(table: Table, column: int) -> bool:
    name = table.names[column]
    return table.roles[column] in (None, "rain", "value") and not _is_summary(name)


def _alike(table: Table, numeric: list[int]) -> list[int]:
    """Columns that all hold what rain looks like are gauges, even if one is called Este or R1."""
    named = [c for c in numeric if table.names[c] and table.roles[c] != "index"]
    stems = {re.sub(r"\d+$", "#", table.names[column]) for column in named}
    numbered = len(stems) == 1 and len(stem := stems.pop()) <= 3 and stem.endswith("#")
    roles = {_role(table, column) for column in named}
    if not numbered and (None not in roles or roles & {"rain", "value"}):
        return []
    gauges = [c for c in named if table.roles[c] != "flag" or "." in "".join(table.sample[c])]
    gauges = [column for column in gauges if not _is_summary(table.names[column])]
    sums = sum(_is_a_length(table.names[column]) for column in gauges)
    alike = len(gauges) > 1 and sums < 2 and all(_is_often_dry(table.sample[c]) for c in gauges)
    return gauges if alike else []


def _is_a_length(name: str) -> bool:
    """Such as "15 min", but not a code such as USS0005J04S."""
    return bool(duration_min(name)) and len("".join(re.findall(r"\d", name))) <= 4


def _is_often_dry(cells: list[str]) -> bool:
    numbers = [n for cell in cells if (n := number_or_none(cell)) is not None and n >= 0]
    return numbers.count(0) >= 0.25 * len(numbers)


def _is_summary(name: str) -> bool:
    return all(mentions(word, f"{_NOT_GAUGES}|mm") for word in name.split())


def _by_name(table: Table, numeric: list[int], has_station: bool) -> RainColumns | None:
    roles = {column: _role(table, column) for column in numeric}
    unknown = [c for c in numeric if roles[c] is None and table.names[c] and table.shapes[c]]
    named = [column for column in numeric if roles[column] == "rain"]
    sums = [c for c in numeric if roles[c] is None and _is_a_length(table.names[c])]
    if not named and len(sums) > 1:
        return RainColumns(sums, "the sum over one step", by_step=True)
    values = [column for column in numeric if roles[column] == "value"]
    if len(unknown) > 1 and not has_station:  # Among gauges, one may be called Altura.
        values = [column for column in values if mentions(table.names[column], _NO_GAUGE)]
    named = named or values
    if not named:
        return None
    alone = not has_station and "other" not in roles.values()
    depths = [c for c in named if not is_rate(table.heading(c)) and not _is_peak(table.heading(c))]
    kinds = {(_counter_span(table.heading(c)), sum_min(table.heading(c))) for c in depths}
    are_sums = (0, None) not in kinds or any(length for _, length in kinds)
    if len(kinds) == len(depths) > 1 and are_sums:  # As a weather station's console writes them.
        return RainColumns(depths, "the sum over one step", by_step=True)
    lengths = [duration_min(table.names[column]) for column in named]
    if len(set(lengths)) == len(named) > 1:
        plain = _narrow(named, lambda c: not is_rate(table.heading(c)))
        return RainColumns(plain, "the sum over one step", by_step=len(plain) > 1)
    named = _plainest(table, named)
    if len(named) > 1 and not (alone and all(without_rain_words(table.heading(c)) for c in named)):
        raise _which(table, named, notice("several columns could be the rain"))
    return RainColumns(named, "by its name", are_gauges=len(named) > 1)


def _role(table: Table, column: int) -> str | None:
    """With a header of several rows, any of them may hold the telling word."""
    own, legend = table.roles[column], legend_of(table.titles, table.names[column])
    if names_rain(legend) and stated_unit(legend):
        return "rain"
    whole = role_of(table.heading(column)) if len(table.headers[column]) > 1 else own
    return whole if whole in ("rain", "flag", "other") and own in (None, "value", "rain") else own


def _plainest(table: Table, columns: list[int]) -> list[int]:
    """Depths of one step in mm, before intensities, running sums and inches."""
    asides: tuple[Callable[[str], bool], ...] = (
        _is_peak,
        lambda heading: mentions(heading, _LONGER),
        is_rate,
        lambda heading: mentions(heading, _RUNNING),
        lambda heading: mentions(heading, r"tips?|counts?|pulsos?"),
        lambda heading: mentions(heading, r"total|sum|suma|soma|summe"),
        lambda heading: (stated_unit(heading) or (1.0,))[0] != 1.0,
    )
    for aside in asides:
        columns = [column for column in columns if not aside(table.heading(column))] or columns
    return columns


def _is_peak(heading: str) -> bool:
    return mentions(heading, r"max\w*|hi|peak")


def _narrow(columns: list[int], keep: Callable[[int], bool]) -> list[int]:
    return list(filter(keep, columns)) or columns


def _by_elimination(
    table: Table, numeric: list[int], has_station: bool, options: Options
) -> RainColumns:
    left = [
        c for c in numeric if _role(table, c) in (None, "value") and not _numbers_rows(table, c)
    ]
    left = _narrow(left, lambda column: bool(table.names[column]))
    others = [column for column in numeric if _role(table, column) == "other"]
    if len(left) == 1 and (not others or stated_unit(table.heading(left[0]))):
        return RainColumns(left, "the only column that it can be")
    gauges = [column for column in numeric if _may_be_gauge(table, column)]
    if len(gauges) > max(1, 4 * len(others)) and not has_station:
        gauges = sorted(gauges + others)
        return RainColumns(gauges, "a column for each gauge", are_gauges=True)
    if left:
        raise _which(table, numeric, notice("no column is named as rain"))
    if options.tip_mm and not others:
        return RainColumns([], "a row for each tip")
    remedy = notice(
        "Set column (--column) to the rain's name, or tip_mm (--tip-mm) if each row is a tip"
    )
    columns = table.labels(list(range(len(table.names))))
    raise NoTable(
        *table.error(notice("no rain was found among {columns}", columns=columns), remedy).args
    )


def _numbers_rows(table: Table, column: int) -> bool:
    numbers = np.array([number_or_none(cell) for cell in table.sample[column]], dtype=float)
    first = column == 0 and not table.names[column]
    return first and len(numbers) > 1 and bool((np.abs(np.diff(numbers)) == 1).mean() > 0.9)


def _which(table: Table, columns: list[int], cause: str | Notice) -> Exception:
    return table.error(
        cause, notice("Set column (--column) to one of {columns}", columns=table.labels(columns))
    )


def is_named_rain(table: Table, rain: RainColumns, variable: str, options: Options) -> bool:
    """Whether the user or the file says that it is rain. Refuses what the file calls otherwise."""
    headings = [f"{table.heading(column)} {variable}".strip() for column in rain.columns[:40]]
    around = [*table.titles[:60], table.sheet, PurePosixPath(table.source.member).name]
    around = [text[:300] for text in (*around, table.source.path.name)]
    told = options.is_rain or options.tip_mm or rain.reason == "as told"
    if told or any(map(names_rain, headings + around)):
        return True
    # Gauges may be called Cota or T1, but their unit is not m3/s.
    tells = has_other_unit if rain.are_gauges else lambda heading: role_of(heading) == "other"
    is_other = headings and all(map(tells, headings))
    in_mm = any(map(stated_unit, headings))
    others = [text for text in around if names_another_variable(text) and not in_mm]
    if evidence := (headings[:1] if is_other else others[:1]):
        cause = notice(
            "this is not rain, to judge by {text}", text=repr(" ".join(evidence[0].split())[:80])
        )
        raise NoTable(*table.error(cause, IF_IT_IS_RAIN).args)
    dry = [_is_often_dry(table.sample[column][:100]) for column in rain.columns[:20]]
    return rain.are_gauges and 2 * sum(dry) > len(dry)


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
    cause = notice("no single value of {column} is named as rain", column=table.label(column))
    error = table.error(
        cause,
        notice(
            "Set column (--column) to one of {columns}", columns=some_of(list(map(repr, present)))
        ),
    )
    raise NoTable(*error.args) if len(present) == 1 else error


def _one_unit(table: Table, present: list[str]) -> list[str]:
    if len({unit.lower() for unit in present}) > 1:
        cause = notice("the rain has several units: {present}", present=some_of(present))
        raise table.error(cause, notice("Put the rows of each unit in a file of their own"))
    return present[:1]
