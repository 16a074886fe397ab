"""The [zones] table."""

from pathlib import Path

from pydantic import Field

from pipeline.config.section import Section


class ZoneSettings(Section):
    """Homogeneous rainfall zones."""

    count: int | None = Field(None, ge=1, le=100)
    """The number of zones. Left out, the gauges' tree chooses from 3 to 10."""
    reach_km: float = Field(10, gt=0, le=1000)
    """The zones' polygons end this far from the nearest gauge, unless there is a boundary."""
    boundary: str | None = None
    """A GeoJSON file or a shapefile (.shp or .zip) whose polygons the zones fill."""
    resamples: int = Field(100, ge=0, le=1000)
    """How often the zones are found again from resampled events, to see which gauges stay."""

    def input_files(self, folder: Path) -> list[Path]:
        return outline_files(folder, self.boundary)


def outline_files(folder: Path, name: str | None) -> list[Path]:
    """The file of outlines, and a shapefile's .prj beside it, where they exist."""
    if name is None:
        return []
    path = folder / Path(name).expanduser()
    beside = [".prj", ".PRJ"] if path.suffix.lower() == ".shp" else []
    return [file for file in (path, *map(path.with_suffix, beside)) if file.is_file()]
