"""`tamia design storage`."""

import math
from pathlib import Path

from pipeline.cli.terminal import show, show_table, tell
from pipeline.design.level_table import read_level_table
from pipeline.design.storage import Basin, time_to_fill_h
from pipeline.errors import InputError


def show_storage(
    table: Path | None, level_m: float | None, volume_m3: float | None, flow: float | None
) -> None:
    if level_m is not None and (volume_m3 or not math.isfinite(level_m)):
        raise InputError("the water's height is not clear", "Give either --level-m or --volume-m3")
    if table is None:
        if not (volume_m3 and flow):
            remedy = "Give a level-area table, or --volume-m3 and --flow-m3-per-s"
            raise InputError("there is nothing to fill", remedy)
        _show_filling(volume_m3, flow)
        return
    basin, assumed = read_level_table(table)
    for said in assumed:
        tell(f"note: {said}")
    level_m = basin.level_holding(volume_m3) if volume_m3 else level_m
    if level_m is None:
        _show_levels(basin, flow)
        return
    area_m2 = basin.area_at(level_m)
    show(f"Level: {level_m:.2f} m\nFlooded area: {area_m2:.0f} m²")
    _show_filling(basin.volume_at(level_m), flow)


def _show_filling(volume_m3: float, flow: float | None) -> None:
    show(f"Volume: {volume_m3:.0f} m³")
    if flow:
        show(f"Time to fill: {time_to_fill_h(volume_m3=volume_m3, flow_m3_per_s=flow):.2f} h")


def _show_levels(basin: Basin, flow: float | None) -> None:
    rows, below_m3 = [], 0.0
    for level, area, volume in zip(basin.level_m, basin.area_m2, basin.volume_m3, strict=True):
        hours = [f"{time_to_fill_h(volume_m3=volume, flow_m3_per_s=flow):.2f}"] if flow else []
        rows.append(
            [f"{level:.10g}", f"{area:.0f}", f"{volume - below_m3:.0f}", f"{volume:.0f}", *hours]
        )
        below_m3 = volume
    show_table(["level_m", "area_m2", "layer_m3", "volume_m3", *(["fill_h"] if flow else [])], rows)
