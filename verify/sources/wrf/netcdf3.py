"""Reading NetCDF-3 files directly, by the classic format specification, versions 1, 2 and 5.

The library reads past the end of a file that was cut short and gives zeros, which look like dry
weather. A frame's time comes before its rain, so even a frame with a good time can be incomplete.
Only the offsets in the header tell, and the library does not expose them. With those in hand, the
values are one read away, which is also several times faster than opening the file again.

The classes offer the few members of netCDF4's Dataset and Variable that are used here.
"""

import struct
from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import Any, BinaryIO

import numpy as np

MARKS = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
_CODES = ("i1", "S1", ">i2", ">i4", ">f4", ">f8", "u1", ">u2", ">u4", ">i8", ">u8")
_TYPES = {number: np.dtype(code) for number, code in enumerate(_CODES, 1)}
_HEADER_BYTES = (2**16, 2**20, 2**24)  # WRF's fits in the first; WRF-Chem's in the second.
_LONGEST_DIMENSION = 1_000_000  # A longer one is a damaged number, which would exhaust the memory.


@dataclass(frozen=True)
class Attributes:
    _stored: dict[bytes, tuple[np.dtype, bytes]]

    def names(self) -> list[str]:
        return [name.decode("utf-8", "replace") for name in self._stored]

    def value(self, name: str) -> Any:
        if name.encode() not in self._stored:
            raise AttributeError(name)
        dtype, content = self._stored[name.encode()]
        if dtype.kind == "S":
            return content.decode("utf-8", "replace").replace("\0", "")
        numbers = np.frombuffer(content, dtype)
        return numbers[0] if len(numbers) == 1 else numbers


@dataclass
class Layout:
    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    attributes: Attributes
    dtype: np.dtype
    begin: int
    record_size: int = 0
    """The bytes from one frame to the next, or 0 where the variable is stored in one piece."""


def read_layout(file: BinaryIO) -> tuple[Attributes, dict[str, Layout]]:
    """The global attributes and the variables. Raises OSError for a damaged header."""
    for size in _HEADER_BYTES:
        file.seek(0)
        try:
            return _Cursor(file.read(size)).header()
        except (struct.error, LookupError, OverflowError):
            continue
    raise OSError("the header is cut short or damaged")


def _padded(size: int) -> int:
    return (size + 3) & ~3


class _Cursor:
    def __init__(self, data: bytes) -> None:
        version = data[3]
        self.data, self.at = data, 4
        self.count = struct.Struct(">Q" if version == 5 else ">I")
        self.offset = struct.Struct(">I" if version == 1 else ">Q")
        self.tagged = struct.Struct(">IQ" if version == 5 else ">II")

    def header(self) -> tuple[Attributes, dict[str, Layout]]:
        (n_records,) = self._take(self.count)
        dimensions = [(self._text(), self._take(self.count)[0]) for _ in self._list()]
        if max([n_records, *(size for _, size in dimensions)]) > _LONGEST_DIMENSION:
            raise OSError("a dimension is longer than any of WRF's")
        attributes = self._attributes()
        layouts = {self._text(): self._variable(dimensions) for _ in self._list()}
        records = [each for each in layouts.values() if each.shape[:1] == (0,)]
        sizes = [each.dtype.itemsize * prod(each.shape[1:]) for each in records]
        record_size = sizes[0] if len(sizes) == 1 else sum(map(_padded, sizes))
        for each in records:
            each.shape, each.record_size = (n_records, *each.shape[1:]), record_size
        if max([record_size * n_records, *(each.begin for each in layouts.values())]) > 2**60:
            raise OSError("a variable lies beyond the end of any file")
        return attributes, layouts

    def _variable(self, dimensions: list[tuple[str, int]]) -> Layout:
        own = [dimensions[self._take(self.count)[0]] for _ in range(self._take(self.count)[0])]
        names, shape = tuple(name for name, _ in own), tuple(size for _, size in own)
        attributes, dtype = self._attributes(), _TYPES[self._take(self.tagged)[0]]
        return Layout(names, shape, attributes, dtype, self._take(self.offset)[0])

    def _attributes(self) -> Attributes:
        """A wrfout has over a thousand, so this loop does without the helpers below."""
        stored, numbers = {}, self._list()
        data, at, count, tagged = self.data, self.at, self.count, self.tagged
        for _ in numbers:
            name_end = at + count.size + count.unpack_from(data, at)[0]
            start = (name_end + tagged.size + 3) & ~3
            kind, length = tagged.unpack_from(data, start - tagged.size)
            end = start + _TYPES[kind].itemsize * length
            stored[data[at + count.size : name_end]] = _TYPES[kind], data[start:end]
            at = (end + 3) & ~3
        self.at = at
        return Attributes(stored)

    def _list(self) -> range:
        return range(self._take(self.tagged)[1])

    def _text(self) -> str:
        (length,) = self._take(self.count)
        start, self.at = self.at, self.at + _padded(length)
        return self.data[start : start + length].decode("utf-8", "replace")

    def _take(self, layout: struct.Struct) -> tuple[int, ...]:
        fields = layout.unpack_from(self.data, self.at)
        self.at += layout.size
        return fields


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
        frames, rows, columns = self._frames_shape
        size = rows * columns * self.dtype.itemsize
        present = self._file.seek(0, 2) - self._layout.begin
        whole = max(0, (present - size) // max(1, self._frame_step) + 1)
        return n_frames if whole >= frames else whole if frames == n_frames else 0

    def __getitem__(self, where: tuple[slice, ...]) -> np.ndarray:
        """Values as stored, by a slice for each dimension. Floats past the file's end are NaN."""
        layout, (n_frames, n_rows, n_columns) = self._layout, self._frames_shape
        which_frames, which_rows, columns = self._as_frames(where, _ALL)
        frames, rows = range(n_frames)[which_frames], range(n_rows)[which_rows]
        row_bytes = n_columns * layout.dtype.itemsize
        data = np.empty((len(frames), len(rows) * row_bytes), np.uint8)
        for at, frame in enumerate(frames):
            self._file.seek(layout.begin + rows.start * row_bytes + frame * self._frame_step)
            if (n_read := self._file.readinto(data[at])) < data.shape[1]:  # type: ignore[attr-defined]
                data[at, n_read:] = 0xFF
        values = np.ndarray((len(frames), len(rows), n_columns), layout.dtype, data)[..., columns]
        if len(where) == 3:
            return values
        shape = [len(range(size)[part]) for size, part in zip(self.shape, where, strict=True)]
        return values.reshape(shape)

    @cached_property
    def _frames_shape(self) -> tuple[int, int, int]:
        return self._as_frames(self.shape, 1)

    @cached_property
    def _frame_step(self) -> int:
        _, rows, columns = self._frames_shape
        return self._layout.record_size or rows * columns * self.dtype.itemsize

    def _as_frames(self, by_dimension: tuple, filler: object) -> tuple:
        """See up to three dimensions as frames, rows and columns."""
        if len(by_dimension) == 3:
            return by_dimension
        lead = 1 if self._layout.record_size else 0
        return (*by_dimension[:lead], *[filler] * (3 - self.ndim), *by_dimension[lead:])
