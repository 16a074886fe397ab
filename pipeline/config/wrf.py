"""The [wrf.NAME] tables."""

from pathlib import Path

from pipeline.config.section import Globs, Section, find_files


class ExperimentSettings(Section):
    """One experiment: the WRF runs that share a set-up."""

    files: Globs
    """The wrfout files: a glob or a list of globs."""

    def input_files(self, folder: Path) -> list[Path]:
        return find_files(folder, self.files)
