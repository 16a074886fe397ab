"""Reading a configuration file."""

import tomllib
from pathlib import Path

from pipeline.config.study import Config


def load_config(path: str | Path) -> Config:
    """Read and check a TOML configuration."""
    path = Path(path)
    config = Config.model_validate(tomllib.loads(path.read_text(encoding="utf-8-sig")))
    config._folder = path.absolute().parent
    return config
