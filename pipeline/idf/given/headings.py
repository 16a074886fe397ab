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
_DAILY = {"daily", "diaria", "diarias", "diario", "diarios", "tagesmaximum", "tageswert"}
_YEAR = {"year", "years", "yr", "ano", "anos", "anio", "anios", "jahr", "jahre"}
_COUNTER = {"n", "no", "nr", "nro", "num", "numero", "number", "id", "orden", "rank"}
_PERIOD = {"tr", "return", "retorno", "recurrencia", "ari", "wiederkehrzeit", "jahrlichkeit"}
_DURATION = {"duration", "duracion", "duracao", "dauer", "dauerstufe"}
_DATE = {"date", "fecha", "data", "datum", "month", "mes", "monat"}

_NUMBER = r"(\d+(?:[.,]\d+)?)"
_RATE = re.compile(r"\b(mm|in|inch|inches|pulg) (?:per |por |pro )?(h|hr|hour|hora|min)\b")
_YEAR_LABEL = re.compile(r"(\d{1,4})(?:\.0+)?(?: ?[-/–] ?\d{2,4})? ?\**")


def number_in(label: str) -> float | None:
    """The one number in a label such as "T25" or "7,5 min"."""
    numbers = re.findall(_NUMBER, label)
    return float(numbers[0].replace(",", ".")) if len(numbers) == 1 else None


def stated_minutes(label: str) -> float | None:
    """The duration of a label that has its unit.

    >>> [stated_minutes(text) for text in ("max_1h_mm", "30'", "Máx. diaria", "10", "I5 (mm/h)")]
    [60.0, 30.0, 1440, None, None]
    """
    text = re.sub(r"(?<=\d) ?['′’]", "min", label.lower().replace("í", "i"))
    for number, word in re.findall(_NUMBER + r"[ _(-]*([a-z]+)", text):
        if word in _MINUTES_OF:
            return float(number.replace(",", ".")) * _MINUTES_OF[word]
    return DAY_MIN if _DAILY & set(words_of(label)) else None


def bare_number(label: str) -> float | None:
    """The number of a label such as "10", "P10" or "depth_10_mm", which gives no unit of time."""
    words = set(words_of(_RATE.sub("", fold(label))))
    known = {"p", "i", "d", "t", "x", "mm", "in", "max", "depth", "intensity", "dur", "duration"}
    return number_in(label) if all(word.isdigit() or word in known for word in words) else None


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
        return ("mm" if rate[1] == "mm" else "in") + ("/min" if rate[2] == "min" else "/h")
    if re.search(r"\b(inch|inches|pulgadas|polegadas)\b", folded) or re.search(r"[(_]in\b", text):
        return "in"
    return "mm" if "mm" in words_of(text) else None


def year_in(cell: str) -> int | None:
    """The year of "1990", "1990*" or the water year "1990-91"; also a row's number."""
    match = _YEAR_LABEL.fullmatch(cell)
    return int(match[1]) if match else None


def is_calendar_year(cell: str) -> bool:
    return 1700 <= (year_in(cell) or 0) <= 2200


def names_years(label: str) -> bool:
    words = set(words_of(label))
    return bool(words & (_YEAR | _COUNTER)) and not names_periods(label) and not number_in(label)


def names_periods(label: str) -> bool:
    """Whether a label such as "Tr", "T_years" or "return period" is about return periods."""
    words = {word for word in words_of(label) if not word.isdigit()}
    return bool(words & _PERIOD) or ("t" in words and words - {"t"} <= _YEAR)


def is_period(label: str) -> bool:
    """Whether a label such as "T25" or "25 años" is one return period."""
    return bool(number_in(label)) and (names_periods(label) or bool(_YEAR & set(words_of(label))))


def names_durations(label: str) -> bool:
    words = set(words_of(label))
    timed = bool(words & {"t", "d", "tiempo", "tempo"} or len(words) == 1) and unit_of_time(label)
    return bool(words & _DURATION or timed) and not number_in(label)


def names_dates(label: str) -> bool:
    return bool(_DATE & set(words_of(label)))
