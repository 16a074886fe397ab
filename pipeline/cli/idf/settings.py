"""From the flags to the [idf] table's settings, checked by the same rules."""

import difflib
import re
from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from pipeline.config.idf import IdfSettings
from pipeline.errors import InputError

_LISTS = {
    "durations": "durations_min",
    "return_periods": "return_periods_yr",
    "equations": "equations",
    "ranges": "equation_ranges_min",
    "daily_ratios": "daily_ratios",
}
_PAIRS = ("ranges", "daily_ratios")


def idf_settings(flags: Mapping[str, Any]) -> IdfSettings:
    given = {name: value for name, value in flags.items() if value is not None}
    values = {name: value for name, value in given.items() if name in IdfSettings.model_fields}
    values |= {key: _split(name, given[name]) for name, key in _LISTS.items() if name in given}
    try:
        return IdfSettings(**values)
    except ValidationError as error:
        raise _mistake(error.errors()[0], given) from None


def _split(name: str, text: str) -> list[Any]:
    items = re.findall(r"[^,;\s]+", text)
    return [re.split(r"[-=:]", item) for item in items] if name in _PAIRS else items


def _mistake(error: Any, given: Mapping[str, Any]) -> InputError:
    name = next((name for name, key in _LISTS.items() if key == error["loc"][0]), error["loc"][0])
    remedy = error["msg"].removeprefix("Value error, ").replace("Input should", "It should")
    if name in _PAIRS and error["type"] != "value_error":
        remedy = "Write it as in `tamia idf --help`"
    choices = re.findall(r"'([^']+)'", error.get("ctx", {}).get("expected", ""))
    if nearest := difflib.get_close_matches(str(error["input"]), choices, n=1):
        remedy = f"Did you mean {nearest[0]}? {remedy}"
    return InputError(f"--{name.replace('_', '-')} cannot be '{given[name]}'", remedy)
