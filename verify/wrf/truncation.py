"""How much of a NetCDF-3 file is really there.

The library reads past the end of a file that was cut short and gives zeros, which look like dry
weather. A frame's time comes before its rain, so even a frame with a good time can be incomplete.
Only the offsets in the header tell, and the library does not expose them. The layout is that of the
NetCDF classic format specification, versions 1, 2 and 5.
"""

import mmap
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from math import prod
from pathlib import Path

_BYTES_OF_TYPE = (0, 1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8)


@dataclass
class _Extent:
    begin: int
    size: int
    """The bytes of one record, or of the whole variable where it has no records."""
    has_records: bool
    frames: int


def whole_frames(path: Path, names: list[str], n_frames: int) -> int:
    """The number of leading frames in which all the named variables are complete."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        try:
            extents, file_size = dict(_Header(data).extents()), len(data)
        except struct.error:
            return 0
    sizes = [extent.size for extent in extents.values() if extent.has_records]
    record_size = sizes[0] if len(sizes) == 1 else sum(map(_padded, sizes))
    counts = (_frames(extents[name], file_size, record_size, n_frames) for name in names)
    return max(0, min(n_frames, *counts))


def _frames(extent: _Extent, file_size: int, record_size: int, n_frames: int) -> int:
    present = file_size - extent.begin
    if extent.has_records:
        return (present - extent.size) // record_size + 1
    if present >= extent.size:
        return n_frames
    return present * n_frames // extent.size if extent.frames == n_frames else 0


def _padded(size: int) -> int:
    return (size + 3) & ~3


class _Header:
    def __init__(self, data: mmap.mmap) -> None:
        version = data[3]
        self.data, self.at = data, 4
        self.count = struct.Struct(">Q" if version == 5 else ">I")
        self.offset = struct.Struct(">I" if version == 1 else ">Q")
        self.tagged = struct.Struct(">IQ" if version == 5 else ">II")

    def extents(self) -> Iterator[tuple[str, _Extent]]:
        self._take(self.count)
        lengths = [self._dimension() for _ in range(self._take(self.tagged)[1])]
        self._skip_attributes()
        for _ in range(self._take(self.tagged)[1]):
            yield self._name(), self._variable(lengths)

    def _dimension(self) -> int:
        self._name()
        return self._take(self.count)[0]

    def _variable(self, lengths: list[int]) -> _Extent:
        shape = [lengths[self._take(self.count)[0]] for _ in range(self._take(self.count)[0])]
        self._skip_attributes()
        # The stored size overflows for large variables, so it is worked out from the shape.
        size = _BYTES_OF_TYPE[self._take(self.tagged)[0]] * prod(filter(None, shape))
        frames = shape[0] if len(shape) == 3 else 1
        return _Extent(self._take(self.offset)[0], size, shape[:1] == [0], frames)

    def _skip_attributes(self) -> None:
        for _ in range(self._take(self.tagged)[1]):
            self._name()
            kind, length = self._take(self.tagged)
            self.at += _padded(_BYTES_OF_TYPE[kind] * length)

    def _name(self) -> str:
        (length,) = self._take(self.count)
        start, self.at = self.at, self.at + _padded(length)
        return self.data[start : start + length].decode("utf-8", "replace")

    def _take(self, layout: struct.Struct) -> tuple[int, ...]:
        fields = layout.unpack_from(self.data, self.at)
        self.at += layout.size
        return fields
