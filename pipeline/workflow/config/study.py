"""The whole configuration: reading its file, and saying what is wrong with it."""

import codecs
import difflib
import re
import tomllib
from collections.abc import Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any, get_args, get_origin

from pydantic import BaseModel, PrivateAttr, ValidationError

from pipeline.names import as_path
from pipeline.workflow.config.gauge_settings import GaugeSettings
from pipeline.workflow.config.idf_settings import EventSettings, IdfSettings
from pipeline.workflow.config.quality_settings import QualitySettings
from pipeline.workflow.config.report_settings import ReportSettings
from pipeline.workflow.config.run_settings import AnalysisSettings, ExperimentSettings
from pipeline.workflow.config.section import Section, descriptions
from pipeline.workflow.config.verify_settings import FieldSettings, VerifySettings
from pipeline.workflow.config.zone_settings import MapSettings, ZoneSettings
from tamia_messages import InputError, Notice, notice


class Config(Section):
    """A study. Paths are relative to the configuration file."""

    output: str = "results"
    """The folder for the results."""
    gauges: GaugeSettings | None = None
    quality: QualitySettings = QualitySettings()
    idf: IdfSettings = IdfSettings()
    events: EventSettings = EventSettings()
    zones: ZoneSettings = ZoneSettings()
    field: FieldSettings = FieldSettings()
    maps: MapSettings = MapSettings()
    wrf: dict[str, ExperimentSettings] = {}  # noqa: RUF012
    analysis: dict[str, AnalysisSettings] = {}  # noqa: RUF012
    verify: VerifySettings = VerifySettings()
    report: ReportSettings = ReportSettings()

    _folder: Path = PrivateAttr(default_factory=Path)

    @property
    def folder(self) -> Path:
        """Where relative paths start."""
        return self._folder

    def output_folder(self, override: Path | None = None) -> Path:
        return override or self.folder / Path(self.output).expanduser()

    def only(self, tables: tuple[str, ...]) -> "Config":
        """A copy without the other tables, so that a stage cannot read one it did not declare."""
        copy = self.model_copy()
        for name in set(Config.model_fields) - set(tables):
            del copy.__dict__[name]
        return copy

    def input_files(self, folder: Path) -> list[Path]:
        named = (table.values() for table in self.__dict__.values() if isinstance(table, dict))
        tables = chain(self.__dict__.values(), *named)
        sections = (table for table in tables if isinstance(table, Section))
        return [path for section in sections for path in section.input_files(folder)]


_LARGEST_BYTES = 4 * 2**20
_SYNTAX_HELP = notice("Write key = value, with text in straight quotes and a point in decimals")


def load_config(path: str | Path) -> Config:
    """Read and check a TOML configuration."""
    path = as_path(path)
    text = _read_text(path)
    try:
        config = Config.model_validate(_parse(text, path))
    except ValidationError as invalid:
        raise _explain(invalid.errors(), path, text) from None
    if config.gauges is None and not config.analysis:
        remedy = notice(
            "Add a [gauges] table for rain gauges, or [analysis.NAME] for observed rain on a grid"
        )
        raise InputError(notice("gauges is missing"), remedy, path)
    config._folder = path.absolute().parent
    return config


def _read_text(path: Path) -> str:
    if not path.is_file():
        remedy = notice("Give the study's TOML file; `tamia init FOLDER` writes one")
        raise InputError(notice("there is no such configuration file"), remedy, path)
    if path.stat().st_size > _LARGEST_BYTES:
        raise InputError(
            notice("this is too large to be a configuration"), notice("Give the TOML file"), path
        )
    content = path.read_bytes()
    utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    if utf16:
        text = content.decode("utf-16", errors="replace")
    else:
        text = "".join(map(_decode, content.removeprefix(codecs.BOM_UTF8).splitlines(True)))
    return re.sub(r"\r+\n?", "\n", text).rstrip("\x1a")


def _decode(line: bytes) -> str:
    try:
        return line.decode("utf-8")
    except UnicodeDecodeError:
        return line.decode("cp1252", errors="replace")  # What older Windows editors save.


def _parse(text: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        cause, _, place = str(error).partition(" (at ")
        line = int(found[1]) if (found := re.match(r"line (\d+)", place)) else None
        remedy = _SYNTAX_HELP
        if line and "\\" in text.split("\n")[line - 1]:
            remedy = notice("Write paths with / instead of \\, or put them in single quotes")
        elif line and "\N{NO-BREAK SPACE}" in text.split("\n")[line - 1]:
            remedy = notice(
                "Type the line again: it has a no-break space, as pasted text often does"
            )
        elif "twice" in cause or "overwrite" in cause:
            remedy = notice("Give each table and each key once")
        raise InputError(
            notice("this is not TOML: {cause}", cause=cause), remedy, path, line
        ) from None


def _explain(errors: Sequence[Mapping[str, Any]], path: Path, text: str) -> InputError:
    # A mistyped key also shows as a missing one, and the mistyping is the cause.
    error = min(errors, key=lambda e: (e["type"] != "extra_forbidden", e["type"].endswith("_type")))
    keys, owner = _keys_of(error["loc"])
    name = ".".join(keys)
    remedy: str | Notice
    if error["type"] == "extra_forbidden":
        cause, remedy = notice("there is no setting {name}", name=name), _nearest_key(keys, owner)
    elif error["type"] == "missing":
        cause, remedy = (
            notice("{name} is missing", name=name),
            notice("Add it. {description}", description=_description(owner, keys[-1])),
        )
    elif error["type"] in ("model_type", "dict_type"):
        table = _title(keys[0]) if _is_named(keys[0]) else name
        cause, remedy = (
            notice("{name} must be a table", name=name),
            notice("Put its keys under a line [{table}]", table=table),
        )
    else:
        value = "" if isinstance(error["input"], dict) else f" = {error['input']!r}"
        cause, remedy = (
            notice("{setting} cannot be used", setting=f"{name}{value}" or notice("the settings")),
            _rule(error),
        )
    return InputError(cause, remedy, path, _line_of(keys, text))


def _rule(error: Mapping[str, Any]) -> str | Notice:
    """The rule that a value broke, as a remedy."""
    facts = error.get("ctx", {})
    raised = next(iter(getattr(facts.get("error"), "args", ())), None)
    if isinstance(facts.get("error"), InputError):
        return notice("Change it: {rule}", rule=facts["error"])
    if isinstance(raised, Notice):
        return raised if str(raised)[0].isupper() else notice("Change it: {rule}", rule=raised)
    if error["type"] in _RULES:
        return Notice(_RULES[error["type"]].template, facts)
    reason = str(error["msg"]).removeprefix("Value error, ").replace("Input should", "It should")
    return reason[:1].upper() + reason[1:]


_RULES = {
    "greater_than": notice("It should be greater than {gt:g}"),
    "greater_than_equal": notice("It should be greater than or equal to {ge:g}"),
    "less_than": notice("It should be less than {lt:g}"),
    "less_than_equal": notice("It should be less than or equal to {le:g}"),
    "literal_error": notice("It should be {expected}"),
    **dict.fromkeys(["float_parsing", "float_type"], notice("It should be a valid number")),
    **dict.fromkeys(
        ["int_parsing", "int_type", "int_from_float"], notice("It should be a valid integer")
    ),
    **dict.fromkeys(["bool_parsing", "bool_type"], notice("It should be true or false")),
    "string_type": notice("It should be text, in quotes"),
    **dict.fromkeys(["list_type", "tuple_type"], notice("It should be a list, in [ ]")),
}


def _is_named(table: str) -> bool:
    """Whether the user names the tables under this key, as in [wrf.NAME]."""
    return get_origin(Config.model_fields[table].annotation) is dict


def _title(table: str) -> str:
    return f"{table}.NAME" if _is_named(table) else table


def _keys_of(location: Sequence[str | int]) -> tuple[list[str], type[BaseModel]]:
    """The keys in an error's location, without pydantic's own labels, and the last one's table."""
    keys: list[str] = []
    owner: type[BaseModel] = Config
    inner: type[BaseModel] | None = Config
    named_by_user = False
    for part in location:
        if inner is None or isinstance(part, int):
            continue
        keys.append(part)
        if named_by_user:
            named_by_user = False
            continue
        owner, field = inner, inner.model_fields.get(part)
        inner = table_model(field.annotation) if field else None
        named_by_user = field is not None and getattr(field.annotation, "__origin__", None) is dict
    return keys, owner


def table_model(annotation: Any) -> type[BaseModel] | None:
    """The model of the table, or tables, that a key holds."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(table_model, get_args(annotation))), None)


def _nearest_key(keys: list[str], owner: type[BaseModel]) -> Notice:
    typed = keys[-1].lower()
    tables = {name: table_model(field.annotation) for name, field in Config.model_fields.items()}
    homes = [name for name, model in tables.items() if model and typed in model.model_fields]
    if homes and typed not in owner.model_fields:
        titles = ", ".join(f"[{_title(home)}]" for home in homes)
        return notice("It belongs under {tables}", tables=titles)
    if typed == "output" and owner is not Config:
        return notice("It belongs at the top, above the first table")
    begun = [key for key in owner.model_fields if key.startswith(typed)]
    close = begun or difflib.get_close_matches(typed, owner.model_fields, n=1, cutoff=0.55)
    if close:
        return notice("Did you mean {key}?", key=close[0])
    return notice("The keys here are {keys}", keys=", ".join(owner.model_fields))


def _description(owner: type[BaseModel], key: str) -> str:
    described = descriptions(owner).get(key, f"It is a table, which starts with a line [{key}]")
    return " ".join(described.split())


def _line_of(keys: list[str], text: str) -> int | None:
    """The line that sets the key or, failing that, the one that opens its table."""
    table: list[str] = []
    best_depth, best_line = 0, None
    for number, line in enumerate(text.split("\n"), start=1):
        found = re.match(r"\s*(?:\[+([^\]]+)\]|([^=#]+)=)", line)
        if not found:
            continue
        parts = [part.strip(" \t\"'") for part in (found[1] or found[2]).split(".")]
        table, here = (parts, parts) if found[1] else (table, table + parts)
        depth = min(len(here), len(keys))
        if here[:depth] == keys[:depth] and depth > best_depth:
            best_depth, best_line = depth, number
    return best_line
