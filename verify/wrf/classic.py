"""Reading NetCDF-3 files directly, by the classic format specification, versions 1, 2 and 5.

The library reads past the end of a file that was cut short and gives zeros, which look like dry
weather. A frame's time comes before its rain, so even a frame with a good time can be incomplete.
Only the offsets in the header tell, and the library does not expose them. With those in hand, the
values are one read away, which is also several times faster than opening the file again.

The classes offer the few members of netCDF4's Dataset and Variable that are used here.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, BinaryIO

import numpy as np

from verify.wrf.classic_header import Layout, read_layout

_ALL = slice(None)


class ClassicFile:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._attributes, layouts = read_layout(file)
        self.variables = {name: ClassicVariable(name, each, file) for name, each in layouts.items()}

    def filepath(self) -> str:
        return str(self._file.name)

    def getncattr(self, name: str) -> Any:
        return self._attributes.value(name)


@dataclass
class ClassicVariable:
    name: str
    _layout: Layout
    _file: BinaryIO

    @property
    def dimensions(self) -> tuple[str, ...]:
        return self._layout.dimensions

    @property
    def shape(self) -> tuple[int, ...]:
        return self._layout.shape

    @property
    def ndim(self) -> int:
        return len(self._layout.shape)

    @property
    def dtype(self) -> np.dtype:
        return self._layout.dtype

    def ncattrs(self) -> list[str]:
        return self._layout.attributes.names()

    def getncattr(self, name: str) -> Any:
        return self._layout.attributes.value(name)

    def whole_frames(self, n_frames: int) -> int:
        """How many of a file's frames, from the first, this variable has every byte of."""
        frames, rows, columns = self._as_frames(self.shape, 1)
        size = rows * columns * self.dtype.itemsize
        present = self._file.seek(0, 2) - self._layout.begin
        whole = max(0, (present - size) // max(1, self._frame_step) + 1)
        return n_frames if whole >= frames else whole if frames == n_frames else 0

    def __getitem__(self, where: tuple[slice, ...]) -> np.ndarray:
        """Values as stored, by a slice for each dimension. Floats past the file's end are NaN."""
        n_frames, n_rows, n_columns = self._as_frames(self.shape, 1)
        which_frames, which_rows, columns = self._as_frames(where, _ALL)
        frames, rows = range(n_frames)[which_frames], range(n_rows)[which_rows]
        data = np.empty((len(frames), len(rows), n_columns), self.dtype)
        first = self._layout.begin + rows.start * n_columns * self.dtype.itemsize
        for frame, buffer in zip(frames, data.view(np.uint8), strict=True):
            self._file.seek(first + frame * self._frame_step)
            buffer.reshape(-1)[self._file.readinto(buffer) :] = 0xFF  # type: ignore[attr-defined]
        shape = [len(range(size)[part]) for size, part in zip(self.shape, where, strict=True)]
        return data[..., columns].reshape(shape)

    @cached_property
    def _frame_step(self) -> int:
        _, rows, columns = self._as_frames(self.shape, 1)
        return self._layout.record_size or rows * columns * self.dtype.itemsize

    def _as_frames(self, by_dimension: tuple, filler: object) -> tuple:
        """See up to three dimensions as frames, rows and columns."""
        lead = 1 if self._layout.record_size else 0
        return (*by_dimension[:lead], *[filler] * (3 - self.ndim), *by_dimension[lead:])
