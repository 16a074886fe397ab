"""`tamia design storm`."""

from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.cli.design.sources import DesignRain
from pipeline.cli.terminal import show, show_table, tell
from pipeline.design.storm import alternating_blocks, block_ends_min
from pipeline.design.swmm import rain_file_text, raingage_line
from pipeline.figures.canvas import save
from pipeline.figures.design import design_storm
from pipeline.names import safe_name
from pipeline.store.atomic import replacing
from pipeline.store.tables import write_table

_SWMM_START = datetime(2000, 1, 1)


def write_storm(
    rain: DesignRain,
    years: float | None,
    duration_min: int,
    block_min: int | None,
    areal_factor: float | None,
    out: Path,
) -> None:
    block_min = block_min or rain.shortest_min
    blocks = _blocks(rain, years, block_ends_min(duration_min, block_min), areal_factor or 1)
    period = f"T{years:g}_" if years else ""
    stem = f"{safe_name(rain.name.replace(', ', '_').replace(' ', '_'))}_{period}{duration_min}min"
    title = _title(rain, years, areal_factor)
    with replacing(out / f"{stem}.csv") as table, replacing(out / f"{stem}.dat") as swmm:
        write_table(table, blocks)
        text = rain_file_text(blocks["depth_mm"], block_min=block_min, start=_SWMM_START)
        swmm.write_text(text, encoding="ascii")
        save(design_storm(blocks, title=title), out / f"{stem}.png")
    show(title)
    show_table(list(blocks), blocks.round(2).astype(object).itertuples(index=False))
    show(f"Total: {blocks['depth_mm'].sum():.2f} mm in {duration_min} min")
    show(f"Files: {out / stem}.csv, .png and .dat")
    show(f"For SWMM, start on {_SWMM_START:%Y-%m-%d} at 00:00, with this under [RAINGAGES]:")
    show(raingage_line(f"{stem}.dat", block_min=block_min))


def _blocks(rain: DesignRain, years: float | None, ends: np.ndarray, factor: float) -> pd.DataFrame:
    depth_mm = factor * rain.depths_mm(ends, years)
    _warn_of_dry_blocks(ends, np.diff(depth_mm, prepend=0))
    block_mm, block_min = alternating_blocks(depth_mm), ends[0]
    columns = {"start_min": ends - block_min, "end_min": ends, "depth_mm": block_mm}
    return pd.DataFrame({**columns, "intensity_mm_per_h": 60 * block_mm / block_min}).round(3)


def _warn_of_dry_blocks(ends: np.ndarray, gains_mm: np.ndarray) -> None:
    if len(falls := ends[gains_mm < -1e-9]):
        tell(f"warning: The depth falls with duration at {falls[0]} min. Those blocks are dry.")
    elif len(level := ends[gains_mm < 1e-9]):
        tell(f"warning: The depth stops growing at {level[0]} min. Dry blocks: {len(level)}.")


def _title(rain: DesignRain, years: float | None, areal_factor: float | None) -> str:
    parts = [f"Design storm, {rain.name}", f"T = {years:g} years" if years else ""]
    parts += [f"areal factor {areal_factor:g}" if areal_factor else "point rain"]
    return ", ".join(filter(None, parts)) + (" (synthetic data)" if rain.synthetic else "")
