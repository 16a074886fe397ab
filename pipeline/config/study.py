"""The whole configuration."""

from pathlib import Path

from pydantic import PrivateAttr

from pipeline.config.events import EventSettings
from pipeline.config.field import FieldSettings
from pipeline.config.gauges import GaugeSettings
from pipeline.config.idf import IdfSettings
from pipeline.config.maps import MapSettings
from pipeline.config.quality import QualitySettings
from pipeline.config.report import ReportSettings
from pipeline.config.section import Section
from pipeline.config.verify import VerifySettings
from pipeline.config.wrf import ExperimentSettings
from pipeline.config.zones import ZoneSettings


class Config(Section):
    """A study. Paths are relative to the configuration file."""

    output: str = "results"
    """The folder for the results."""
    gauges: GaugeSettings
    quality: QualitySettings = QualitySettings()
    idf: IdfSettings = IdfSettings()
    events: EventSettings = EventSettings()
    zones: ZoneSettings = ZoneSettings()
    field: FieldSettings = FieldSettings()
    maps: MapSettings = MapSettings()
    wrf: dict[str, ExperimentSettings] = {}  # noqa: RUF012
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
        tables = [*self.__dict__.values(), *self.__dict__.get("wrf", {}).values()]
        sections = (table for table in tables if isinstance(table, Section))
        return [path for section in sections for path in section.input_files(folder)]
