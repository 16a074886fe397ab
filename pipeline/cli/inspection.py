"""`tamia inspect`: each file goes to the reader of its kind."""

import json
from pathlib import Path
from typing import Any

from pipeline.cli.inspect_gauges import GaugeInspection, inspect_gauges
from pipeline.cli.inspect_wrf import WrfInspection, inspect_wrf, is_wrf
from pipeline.cli.terminal import show


def inspect(given: list[Path], keys: dict[str, Any], *, as_json: bool) -> int:
    """Print what the files hold, and give the exit status."""
    kinds = {path: is_wrf(path) for pattern in given for path in _expanded(pattern)}
    seen: dict[str, GaugeInspection | WrfInspection] = {}
    if gauge_files := [path for path, wrf in kinds.items() if not wrf]:
        seen["stations"] = inspect_gauges(gauge_files, keys)
    if wrf_files := [path for path, wrf in kinds.items() if wrf]:
        seen["runs"] = inspect_wrf(wrf_files)
    found = {kind: inspection.as_json() for kind, inspection in seen.items()}
    if as_json and any(found.values()):
        show(json.dumps(found, indent=2, allow_nan=False))
    for inspection in seen.values():
        if not as_json:
            inspection.show()
        inspection.tell()
    return int(any(one.errors for one in seen.values())) if any(found.values()) else 2


def _expanded(path: Path) -> list[Path]:
    """The shells of Windows leave patterns to the command."""
    is_pattern = "*" in path.name and "**" not in path.name and not path.exists()
    return (sorted(path.parent.glob(path.name)) if is_pattern else []) or [path]
