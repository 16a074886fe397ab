"""The [gauges] table."""

from pathlib import Path

from pipeline.config.section import Globs, Section, find_files


class GaugeSettings(Section):
    """The gauge network and how its files are read."""

    stations: str
    """The station table: station, lat, lon (or easting, northing with `crs`), altitude if known."""
    files: Globs
    """The gauge files: a glob or a list of globs."""
    timezone: str | None = None
    """The time zone of the stamps, such as "America/Guayaquil" or "UTC". It is never guessed."""
    local_timezone: str | None = None
    """The zone of local days and hours in the results, where it is not that of the stamps."""

    crs: str | None = None
    """The system of the eastings and northings in the station table, such as "EPSG:32717"."""

    def input_files(self, folder: Path) -> list[Path]:
        return find_files(folder, self.stations) + find_files(folder, self.files)
