"""What the labels of a table of maxima stand for."""

import re

from pipeline.gauges.words import fold, words_of
from pipeline.idf.options import DAY_MIN

_UNIT_WORDS = {
    1: "min mins minute minutes minuto minutos minuten",
    60: "h hr hrs hs hour hours hora horas std stunde stunden",
    DAY_MIN: "d day days dia dias tag tage",
}
_MINUTES_OF = {word: size for size, words in _UNIT_WORDS.items() for word in words.split()}
UNIT_NAMES = {size: words.split()[0] for size, words in _UNIT_WORDS.items()}
_DAILY = {"daily", "diaria", "diarias", "diario", "diarios", "tagesmaximum", "tageswert"}
_YEAR = {"year", "years", "yr", "ano", "anos", "anio", "anios", "jahr", "jahre"}
_COUNTER = {"n", "no", "nr", "nro", "num", "numero", "number", "id", "orden", "rank"}
_PERIOD = {"tr", "return", "retorno", "recurrencia", "ari", "wiederkehrzeit", "jahrlichkeit"}
_DURATION = {"duration", "duracion", "duracao", "dauer", "dauerstufe"}
_DATE = {"date", "fecha", "data", "datum", "month", "mes", "monat", "day", "dia", "tag"}
_STATION = {"station", "estacion", "estacao", "posto", "gauge", "site", "codigo", "code"}
_RAIN = {"p", "pp", "i", "d", "t", "x", "mm", "in", "max", "maxima", "pmax", "ppmax", "imax"}
_RAIN |= {"depth", "intensity", "dur", "duration", "prec", "rain"}
_TOTAL = {"total", "totals", "totales", "totais", "monthly", "mensual", "mensuales", "mensal"}

_ROUND_PERIODS = {1, 2, 2.33, 3, 5, 10, 15, 20, 25, 30, 40, 50, 75, 100, 200, 250, 500, 1000}

_NUMBER = r"(\d+(?:[.,]\d+)?)"
_RATE = re.compile(r"\b(mm|cm|in|inch|inches|pulg) (?:per |por |pro )?(h|hr|hour|hora|min)\b")
_YEAR_LABEL = re.compile(r"(\d{1,4})(?:\.0+)?(?: ?[-/–] ?\d{2,4})? ?(?:\**|\(\w\))")
_DATE_LABEL = re.compile(r"(\d{4})[-/]\d\d?[-/]\d\d?(?:.00:00:00)?|\d\d?[-/.]\w{1,4}[-/.](\d{4})")
_HOURS_AND_MINUTES = re.compile(r"(?:^|.*[ _])(\d+) ?(?::|h[a-z]* ?)(\d\d)(?::00| ?min\w*)?")


def number_in(label: str) -> float | None:
    """The one number in a label such as "T25" or "7,5 min"."""
    numbers = re.findall(_NUMBER, _without_thousands(label))
    return float(numbers[0].replace(",", ".")) if len(numbers) == 1 else None


def _without_thousands(label: str) -> str:
    """1.440, 1 440 and 2,880 are whole minutes."""
    return re.sub(r"\b([1-9]\d?)[.,\s](\d[2468]0)\b", r"\1\2", label)


def stated_minutes(label: str) -> float | None:
    """The duration of a label that has its unit.

    >>> [stated_minutes(text) for text in ("max_1h_mm", "30'", "Máx. diaria", "10", "I5 (mm/h)")]
    [60.0, 30.0, 1440, None, None]
    >>> [stated_minutes(text) for text in ("1h30", "0:10", "1 h 15 min", "1/2 h", "1.440 min")]
    [90, 10, 75, 30.0, 1440.0]
    """
    text = re.sub(r"(?<=\d) ?['′’]", "min", _without_thousands(label).lower().replace("í", "i"))
    if (both := _HOURS_AND_MINUTES.fullmatch(text)) and not re.search(r"\d{4}", text):
        return 60 * int(both[1]) + int(both[2])
    for number, divisor, word in re.findall(_NUMBER + r"(?:/([1-9]\d*))?[ _(-]*([a-z]+)", text):
        if word in _MINUTES_OF:
            return float(number.replace(",", ".")) * _MINUTES_OF[word] / int(divisor or 1)
    return DAY_MIN if _DAILY & set(words_of(label)) else None


def bare_number(label: str) -> float | None:
    """The number of a label such as "10", "P10" or "depth_10_mm", which gives no unit of time."""
    words = set(words_of(_RATE.sub("", fold(label))))
    return number_in(label) if all(word.isdigit() or word in _RAIN for word in words) else None


def unit_of_time(text: str) -> int | None:
    """Minutes in the unit that a caption such as "Duración (horas)" names, if it names one."""
    words = _RATE.sub("", fold(text)).split()
    apart = [
        word for before, word in zip(["", *words], words, strict=False) if not before.isdigit()
    ]
    sizes = {_MINUTES_OF[word] for word in apart if word in _MINUTES_OF and word != "d"}
    return sizes.pop() if len(sizes) == 1 else None


def stated_units(text: str) -> str | None:
    """The unit of the values.

    >>> stated_units("I (mm/hora)"), stated_units("max_1h_mm"), stated_units("Rain in 1990")
    ('mm/h', 'mm', None)
    """
    folded = fold(text)
    if rate := _RATE.search(folded):
        length = rate[1] if rate[1] in ("mm", "cm") else "in"
        return length + ("/min" if rate[2] == "min" else "/h")
    if re.search(r"\bl s (x )?ha\b", folded):
        return "l/s/ha"
    if re.search(r"\b(inch|inches|pulgadas|polegadas)\b", folded) or re.search(r"[(_]in\b", text):
        return "in"
    return next((unit for unit in ("mm", "cm") if unit in words_of(text)), None)


def year_in(cell: str) -> int | None:
    """The year of "1990", "1990*", the water year "1990-91" or a date; also a row's number."""
    match = _YEAR_LABEL.fullmatch(cell) or _DATE_LABEL.fullmatch(cell)
    return int(match[1] or match[2]) if match else None


def is_calendar_year(cell: str) -> bool:
    return 1700 <= (year_in(cell) or 0) <= 2200


def names_years(label: str) -> bool:
    words = set(words_of(label))
    return bool(words & (_YEAR | _COUNTER)) and not names_periods(label) and not number_in(label)


def names_periods(label: str) -> bool:
    """Whether a label such as "Tr", "T_years" or "return period" is about return periods."""
    words = {word for word in words_of(label) if not word.isdigit()}
    return bool(words & _PERIOD) or ("t" in words and words - {"t"} <= _YEAR)


def are_round_periods(labels: list[str]) -> bool:
    """Whether labels such as 2, 5, 10, 25 can only be return periods, not years or row numbers."""
    numbers = [number for label in labels if (number := bare_number(label))]
    return len(numbers) > 2 and max(numbers) >= 10 and set(numbers) <= _ROUND_PERIODS


def is_period(label: str) -> bool:
    """Whether a label such as "T25" or "25 años" is one return period."""
    return bool(number_in(label)) and (names_periods(label) or bool(_YEAR & set(words_of(label))))


def names_durations(label: str) -> bool:
    words = set(words_of(label))
    timed = bool(words & {"t", "d", "tiempo", "tempo"} or len(words) == 1) and unit_of_time(label)
    return bool(words & _DURATION or timed) and not number_in(label)


def names_dates(label: str) -> bool:
    return bool(_DATE & set(words_of(label))) and not re.search(r"\d", label)


def names_clock(label: str) -> bool:
    """A lone "hora" or "day" is more often a part of a time stamp than a duration."""
    return _MINUTES_OF.get(fold(label), 1) > 1


def names_rows(label: str) -> bool:
    """Whether a label heads the years, return periods or durations."""
    years = names_years(label) and fold(label) not in ("n", "no", "nr", "nro", "id")
    return years or names_periods(label) or names_durations(label)


def names_stations(label: str) -> bool:
    return bool(_STATION & set(words_of(label))) and not re.search(r"[\d:]", label)


def names_totals(title: str) -> bool:
    """Whether a title speaks of monthly rain, and not of its largest day."""
    words = set(words_of(title))
    largest = any("max" in word for word in words) or bool(words & {*_DAILY, "24"})
    return bool(words & _TOTAL) and not largest
