"""A figure that is ready to be drawn, here or in another process."""

from collections.abc import Mapping
from dataclasses import dataclass, is_dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from matplotlib.figure import Figure

from pipeline.figures.canvas import encoded, headed, styled
from pipeline.store.fingerprints import digest


@dataclass(frozen=True, eq=False)
class Drawing:
    """It holds only the data that it shows."""

    name: str
    subject: dict[str, Any]
    title: str
    mark: str
    """What is written in the corner of a figure of synthetic data."""
    _draw: partial[Figure]

    @property
    def key(self) -> str:
        """A digest that changes when what is shown does."""
        shown = self.name, self.title, self.mark, self._draw.args, self._draw.keywords
        return digest(_content(shown))

    def figure(self, *, titled: bool = True) -> Figure:
        return headed(self._draw(), self.title if titled else "", self.mark)

    @styled
    def render(self, form: str = "png", *, titled: bool = False) -> bytes:
        """The bytes of a "png", "svg" or "pdf" file."""
        return encoded(self.figure(titled=titled), form)


def _content(value: Any) -> object:
    """The value as lists, text and numeric arrays, which can be digested."""
    if isinstance(value, pd.Series):
        return _content([value.index.to_numpy(), value.to_numpy()])
    if isinstance(value, pd.DataFrame):
        # Row numbers shift when another gauge's rows change, and no figure shows them.
        names = value.index.to_numpy() if value.index.name else None
        return _content([names, {name: column.to_numpy() for name, column in value.items()}])
    if isinstance(value, xr.Dataset | xr.DataArray):
        data = value.to_dict(data="array")
        return _content([data.get(part) for part in ("data", "data_vars", "coords")])
    if isinstance(value, np.ndarray):
        return list(map(str, value.ravel())) if value.dtype == object else value
    if isinstance(value, Mapping):
        return _content(list(value.items()))
    if isinstance(value, list | tuple):
        return [_content(part) for part in value]
    if is_dataclass(value):
        return _content(vars(value))
    return value.wkb_hex if isinstance(value, shapely.Geometry) else str(value)
