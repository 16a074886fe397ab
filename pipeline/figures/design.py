"""A design storm."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pipeline.figures import axes as ax
from pipeline.figures.canvas import Margins, headed, panels, styled
from pipeline.figures.style import ACCENT, INK
from pipeline.language import ENGLISH, Language


@styled
def design_storm(blocks: pd.DataFrame, *, title: str = "", speak: Language = ENGLISH) -> Figure:
    """The blocks (`start_min`, `end_min`, `depth_mm`) and their running total."""
    edges = np.r_[blocks["start_min"].iloc[0], blocks["end_min"]]
    total_mm = np.r_[0, blocks["depth_mm"].cumsum()]
    figure, (axes,) = panels(3.6, Margins(right=0.65, bottom=0.75))
    axes.stairs(blocks["depth_mm"], edges, fill=True, color=ACCENT, alpha=0.75)
    axes.set(xlim=edges[[0, -1]], xlabel=speak("Time from the start (min)"))
    axes.set_ylabel(
        speak("Rain (mm in {duration})", duration=ax.duration_text(edges[1] - edges[0]))
    )
    axes.grid(True, axis="y")
    running = axes.twinx()
    running.plot(edges, total_mm, color=INK)
    running.set(ylim=(0, None), ylabel=speak("Running total (mm)"))
    running.spines["right"].set_visible(True)
    total = ax.line_key(speak("Running total, to {depth:.1f} mm", depth=total_mm[-1]), INK)
    ax.legend_below(figure, [ax.area_key(speak("Blocks"), ACCENT, alpha=0.75), total])
    return headed(figure, title)
