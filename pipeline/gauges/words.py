"""Comparing words across letter case, accents, punctuation and four languages."""

import re
import unicodedata
from functools import lru_cache

_MONTHS = (
    "january enero janeiro januar janner",
    "february febrero fevereiro februar",
    "march marzo marco marz maerz mrz",
    "april abril",
    "may mayo maio mai",
    "june junio junho juni",
    "july julio julho juli",
    "august agosto",
    "september septiembre setiembre setembro",
    "october octubre outubro oktober",
    "november noviembre novembro",
    "december diciembre dezembro dezember",
)
_MONTH_OF = {
    name[:length]: number
    for number, names in enumerate(_MONTHS, start=1)
    for name in names.split()
    for length in (3, 4, len(name))
}


@lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """Lower case, without accents, and with single spaces in place of punctuation.

    >>> fold("PRECIPITAÇÃO_total (mm)")
    'precipitacao total mm'
    """
    letters = unicodedata.normalize("NFKD", text.casefold())
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+", plain))


def words_of(name: str) -> list[str]:
    """The folded words of a column's name, also split at capitals and digits.

    >>> words_of("valorMedida_10min")
    ['valor', 'medida', '10', 'min']
    """
    return re.findall(r"\d+|[^\d ]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))


def month_number(text: str) -> int | None:
    """The month that a name or its abbreviation stands for.

    >>> month_number("Ene."), month_number("MÄRZ"), month_number("total")
    (1, 3, None)
    """
    return _MONTH_OF.get(fold(text))
