"""Writing a configuration in which every key is explained."""

import json
import re
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from pipeline.workflow.config.section import descriptions
from pipeline.workflow.config.study import Config, table_model


def config_text(values: Mapping[str, Any], *, header: str = "", every_key: bool = True) -> str:
    """TOML that sets `values`. With `every_key`, the other keys stand commented at their default.

    `header` becomes the opening comment.
    """
    lines = [*_comment(header), *_table_lines(Config, values, [], every_key, "")]
    return "\n".join(lines).strip() + "\n"


def _table_lines(
    model: type[BaseModel], values: Mapping[str, Any], path: list[str], every_key: bool, off: str
) -> Iterator[str]:
    shown = {key: field for key, field in model.model_fields.items() if every_key or key in values}
    for key, field in shown.items():
        if not table_model(field.annotation):
            yield from _key_lines(key, field, descriptions(model).get(key, ""), values.get(key))
    for key, field in shown.items():
        if inner := table_model(field.annotation):
            for title, inner_path, given in _tables(field, [*path, key], values.get(key)):
                inner_off = off or ("# " if given is None else "")
                yield from ["", "", f"{inner_off}{title}", *_comment(inner.__doc__ or "")]
                yield from _table_lines(inner, given or {}, inner_path, every_key, inner_off)


def _tables(
    field: FieldInfo, path: list[str], given: Any
) -> list[tuple[str, list[str], Mapping[str, Any] | None]]:
    """The title, path and values of each table under a key. An example has None for values."""
    name = ".".join(map(_toml_key, path))
    if get_origin(field.annotation) is dict:
        tables = (given or {"NAME": None}).items()
        return [(f"[{name}.{_toml_key(key)}]", [*path, key], table) for key, table in tables]
    if get_origin(field.annotation) in (list, tuple):
        return [(f"[[{name}]]", path, table) for table in given or [None]]
    return [(f"[{name}]", path, given if field.default is None else given or {})]


def _key_lines(key: str, field: FieldInfo, described: str, value: Any) -> Iterator[str]:
    choices = _choices(field.annotation)
    unnamed = any(str(choice) not in described for choice in choices)
    listed = f" One of: {', '.join(map(_toml_value, choices))}." if unnamed else ""
    yield from ["", *_comment(described + listed)]
    default = None if field.is_required() else field.get_default(call_default_factory=True)
    if value is not None:
        yield f"{key} = {_toml_value(value)}"
    else:
        yield f"# {key} =" + ("" if default is None else f" {_toml_value(default)}")


def _choices(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for inner in get_args(annotation) for choice in _choices(inner)]


def _comment(text: str) -> list[str]:
    # Two marks set prose apart from a key that one mark switches off.
    return [f"## {line}" for line in textwrap.wrap(" ".join(text.split()), 97)]


def _toml_key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _toml_value(key)


def _toml_value(value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = (f"{_toml_key(str(key))} = {_toml_value(item)}" for key, item in value.items())
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml_value, value)) + "]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def default_text() -> str:
    """The smallest working configuration, with every other key commented at its default."""
    gauges = {"stations": "stations.csv", "files": "gauges/*.csv"}
    header = (
        "Every setting of tamia. Copy this file beside your data and set the time zone. "
        "A line that starts with one # shows a default, or has no value where there is none: "
        "remove the # to change it. Paths are relative to this file."
    )
    return config_text({"gauges": gauges}, header=header)
