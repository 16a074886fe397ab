"""Finding the messages in a GRIB file, and handing one to ecCodes.

Only the framing is read here: each message's length, and the number of its parameter. That lets
hundreds of other messages go by unread, and a damaged one cost no more than itself.
"""

import os
import struct
import zlib
from collections.abc import Container, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from io import BufferedIOBase, BufferedReader
from pathlib import Path
from types import ModuleType
from typing import Any

from tamia_messages import notice
from verify.errors import VerifyError
from verify.sources.layers import MOST_FIELDS, UNPACKING_ERRORS, too_many_fields

Code = tuple[int, ...]
"""A parameter: table and number in GRIB 1; discipline, category and number in GRIB 2."""

LARGEST_MESSAGE_BYTES = 2**28
MOST_UNPACKED_BYTES = 2**32
FIELDS_PER_MESSAGE = 4096

_LONGEST_GAP_BYTES = 2**26
_GRID_SECTION = 32  # Its least length in GRIB 1, before 4 bytes for each vertical coordinate.
_MOST_LOST = 20  # In a row. Each may claim the largest length, which takes time to disprove.
_HEAD_BYTES = 2048
_INDICATOR, _SECTION = struct.Struct(">4s2xBBQ"), struct.Struct(">IB")
_LARGE_GRIB1 = 0x800000


@dataclass(frozen=True, slots=True)
class Frame:
    """One field of a message."""

    address: int
    """The message's offset times FIELDS_PER_MESSAGE, plus the field's number in it."""
    code: Code
    at_surface: bool
    sections: tuple[tuple[int, int], ...]
    """The offset and the length of each piece of its bytes."""


class Damaged(Exception):
    """A message that cannot be read."""


class Frames:
    """A file's fields in order. Afterwards, `n_lost` counts the messages that were damaged."""

    def __init__(
        self, file: BufferedIOBase, path: Path, wanted: Container[Code] | None = None
    ) -> None:
        """Messages whose parameter is not `wanted` may be left out."""
        self.file, self.path, self.n_lost = file, path, 0
        self.is_packed = not isinstance(file, BufferedReader)
        self.wanted = None if self.is_packed else wanted
        self._held = 0, b""

    def __iter__(self) -> Iterator[Frame]:
        offset = n_seen = n_failed = 0
        try:
            while n_failed < _MOST_LOST:
                offset = self._past_unwanted(offset)
                if (found := self._next_mark(offset)) is None:
                    break
                try:
                    frames, end = self.message_at(found)
                except Damaged:
                    self.n_lost += not n_failed
                    offset, n_failed = found + 4, n_failed + 1
                    continue
                self.n_lost += not n_failed and self._hides_message(offset, found)
                offset, n_seen, n_failed = end, n_seen + len(frames), 0
                self._check_limits(offset, n_seen)
                yield from frames
            self.n_lost += not n_failed and self._hides_message(offset, offset + 2**16)
        except UNPACKING_ERRORS as error:
            if "CRC" in str(error):  # Any of the messages may be the one that changed.
                raise
            self.n_lost += 1

    def message_at(self, offset: int) -> tuple[list[Frame], int]:
        """The fields of the message that begins here, and where it ends."""
        head = self._read(offset, 20)
        if len(head) < 20 or head[:4] != b"GRIB" or head[7] not in (1, 2):
            raise Damaged
        length = self._grib1_length(offset, head) if head[7] == 1 else _number(head[8:16])
        if not 40 < length <= LARGEST_MESSAGE_BYTES:
            raise Damaged
        if self.is_packed:  # Going back in a packed file would unpack it again from its start.
            self._held = offset, self._read(offset, length)
        if self._read(offset + length - 4, 4) != b"7777":
            raise Damaged
        if head[7] == 2:
            return list(self._grib2_fields(offset, length, head[6])), offset + length
        self._check_grib1_sections(offset, head, length)
        code, at_surface = (head[11], head[16]), head[17] in (1, 105)
        frame = Frame(offset * FIELDS_PER_MESSAGE, code, at_surface, ((offset, length),))
        return [frame], offset + length

    def bytes_of(self, frame: Frame) -> bytes:
        """A message that holds this field alone."""
        if len(frame.sections) == 1:
            return self._read(*frame.sections[0])
        head, *body = (self._read(*section) for section in frame.sections)
        length = 20 + sum(map(len, body))
        return b"".join([head[:8], length.to_bytes(8), *body, b"7777"])

    def _past_unwanted(self, offset: int) -> int:
        """Hop over whole messages of one unwanted field, which most of a file is."""
        if self.wanted is None:
            return offset
        seek, read = self.file.seek, self.file.read
        code: Code
        with suppress(struct.error, LookupError, OverflowError, ValueError, OSError):
            seek(offset)
            head = read(_HEAD_BYTES)
            while True:
                mark, discipline, edition, length = _INDICATOR.unpack_from(head)
                if edition == 1:
                    code, length, is_alone = (head[11], head[16]), _number(head[4:7]), True
                else:
                    at = 16
                    while (section := _SECTION.unpack_from(head, at))[1] < 4 and section[0]:
                        at += section[0]
                    code = discipline, head[at + 9], head[at + 10]
                    for _ in range(3):
                        at += _SECTION.unpack_from(head, at)[0]
                    if at + 5 > len(head):  # Past a bitmap.
                        seek(offset + at)
                        head = read(5)
                    is_alone = (
                        at + _SECTION.unpack_from(head, at * (len(head) > 5))[0] + 4 == length
                    )
                if mark != b"GRIB" or code in self.wanted or not is_alone or length < 40:
                    break
                seek(offset + length - 4)
                if (ending := read(4 + _HEAD_BYTES))[:4] != b"7777":
                    break
                offset, head = offset + length, ending[4:]
        return offset

    def _read(self, offset: int, n_bytes: int) -> bytes:
        first, held = self._held
        known = held[offset - first : offset - first + n_bytes] if offset >= first else b""
        if len(known) == n_bytes:
            return known
        self.file.seek(offset + len(known))
        known += self.file.read(n_bytes - len(known))
        if self.is_packed:
            self._held = offset, known
        return known

    def _next_mark(self, offset: int) -> int | None:
        """Bulletin headers and padding may lie between messages."""
        at, n_bytes = offset, 20
        while at - offset < _LONGEST_GAP_BYTES:
            chunk = self._read(at, n_bytes)
            if (found := chunk.find(b"GRIB")) >= 0:
                return at + found
            if len(chunk) < n_bytes:
                return None
            at, n_bytes = at + n_bytes - 3, min(4 * n_bytes, 2**20)
        self.n_lost += 1
        return None

    def _hides_message(self, first: int, stop: int) -> bool:
        """Whether a gap holds the end of a message whose beginning is lost."""
        if self.is_packed or stop - first < 40:
            return False
        return b"7777" in self._read(first, min(stop - first, _LONGEST_GAP_BYTES))

    def _grib1_length(self, offset: int, head: bytes) -> int:
        """ECMWF counts a message of over 8 MB in 120s, and corrects that in its data section."""
        length = _number(head[4:7])
        if length & _LARGE_GRIB1:
            at = offset + 8
            for _ in range(1 + (head[15] >> 6).bit_count()):
                at += _number(self._read(at, 3))
            if (data_length := _number(self._read(at, 3))) < 120:
                return (length - _LARGE_GRIB1) * 120 - data_length + 4
        return length

    def _check_grib1_sections(self, offset: int, head: bytes, length: int) -> None:
        """ecCodes ends the process at a section that is too short or that overruns the message."""
        at = 8
        for least in (28, *[_GRID_SECTION] * (head[15] >> 7), *[7] * (head[15] >> 6 & 1), 0):
            section = self._read(offset + at, 5)
            size = _number(section[:3])
            at += size
            if least == _GRID_SECTION:  # It may end in a list, whose length and place it gives.
                n_listed, place = _number(section[3:4]), _number(section[4:])
                least = max(least + 4 * n_listed, place - 1 if place < 255 else 0)
            if size < least or at > length - 4:
                raise Damaged
        if size < 11 and length < _LARGE_GRIB1:
            raise Damaged

    def _grib2_fields(self, offset: int, length: int, discipline: int) -> Iterator[Frame]:
        """Sections may repeat, and each data section closes a field."""
        sections, at, end = {0: (offset, 16)}, offset + 16, offset + length - 4
        product, bitmap, count, last = b"", None, 0, 0
        while at < end:
            head = self._read(at, 24)
            size, number = _number(head[:4]), head[4]
            in_order = last < number <= 7 or (last == 7 and 2 <= number <= 4)
            if size < 5 or at + size > end or not in_order or count == FIELDS_PER_MESSAGE:
                raise Damaged
            sections[number], last = (at, size), number
            if number == 4:
                product = head
            elif number == 6 and head[5] == 0:
                bitmap = at, size
            elif number == 6 and head[5] == 254 and bitmap:
                sections[6] = bitmap
            at += size
            if number == 7:
                if not sections.keys() >= {1, 3, 4, 5, 6} or len(product) < 24:
                    raise Damaged
                is_alone = not count and at == end
                pieces = [(offset, length)] if is_alone else [sections[n] for n in sorted(sections)]
                code, address = (discipline, *product[9:11]), offset * FIELDS_PER_MESSAGE + count
                yield Frame(address, code, product[22] == 1, tuple(pieces))
                count += 1
        if last != 7:
            raise Damaged

    def _check_limits(self, offset: int, n_seen: int) -> None:
        if n_seen > MOST_FIELDS:
            raise too_many_fields(self.path)
        if self.is_packed and offset > MOST_UNPACKED_BYTES:
            cause = notice("this unpacks to more than {gb} GB", gb=MOST_UNPACKED_BYTES // 2**30)
            raise VerifyError(cause, notice("Unpack it first"), self.path)


class Message:
    """The keys of one message, as ecCodes decodes them."""

    def __init__(self, handle: int) -> None:
        self.handle, self._codes = handle, eccodes()

    def __getitem__(self, key: str) -> int:
        return int(self._codes.codes_get_long(self.handle, key))

    def __contains__(self, key: str) -> bool:
        return bool(self._codes.codes_is_defined(self.handle, key))

    def number(self, key: str) -> float:
        return float(self._codes.codes_get_double(self.handle, key))

    def text(self, key: str) -> str:
        return str(self._codes.codes_get_string(self.handle, key)) if key in self else ""

    def array(self, key: str) -> Any:
        return self._codes.codes_get_double_array(self.handle, key)

    def set(self, key: str, value: float) -> None:
        self._codes.codes_set_double(self.handle, key, value)


def check_packing(message: Message, content: bytes) -> None:
    """Refuse packed values whose sizes disagree, which ecCodes would read past or abort at."""
    if message["bitsPerValue"] > 32 and "ieee" not in message.text("packingType"):
        raise Damaged
    if message["edition"] == 1:
        return
    template, n_values = message["dataRepresentationTemplateNumber"], message["numberOfValues"]
    first = message["offsetSection7"] + 5
    data = memoryview(content)[first : first + message["section7Length"] - 5]
    bitmap_bytes = message["section6Length"] - 6
    if message["bitMapIndicator"] == 0 and 8 * bitmap_bytes < message["numberOfDataPoints"]:
        raise Damaged
    if not message["bitsPerValue"] or not n_values:
        return
    if template in (2, 3):
        keys = (
            "bitsPerValue",
            "numberOfBitsUsedForTheGroupWidths",
            "numberOfBitsForScaledGroupLengths",
        )
        n_groups, bits = message["numberOfGroupsOfDataValues"], [message[key] for key in keys]
        is_sound = (
            n_groups <= n_values and max(bits) <= 32 and n_groups * sum(bits) <= 8 * len(data)
        )
        is_sound &= message["referenceForGroupWidths"] <= 32
    elif template == 41:
        is_sound = _is_sound_png(data, n_values, message["bitsPerValue"])
    elif template == 40:  # The picture's size stands at the head of a JPEG 2000 stream.
        is_bare = data[:4] == b"\xff\x4f\xff\x51"
        is_sound = not is_bare or _number(data[8:12]) * _number(data[12:16]) == n_values
    else:
        is_sound = True
    if not is_sound:
        raise Damaged


def _is_sound_png(data: memoryview, n_values: int, bits: int) -> bool:
    at = 8
    while data[at + 4 : at + 8] != b"IEND":
        end = at + 8 + _number(data[at : at + 4])
        if end + 4 > len(data) or zlib.crc32(data[at + 4 : end]) != _number(data[end : end + 4]):
            return False
        at = end + 4
    if len(data) < max(26, at + 12) or _number(data[at : at + 4]):
        return False
    depth = data[24] * {2: 3, 6: 4}.get(data[25], 1)
    return _number(data[16:20]) * _number(data[20:24]) == n_values and depth == (bits + 7) // 8 * 8


@contextmanager
def decoded(content: bytes) -> Iterator[Message]:
    """A message, for the length of the block. Any failure of ecCodes in it is `Damaged`."""
    codes, handle = eccodes(), None
    try:
        handle = codes.codes_new_from_message(content)
        yield Message(handle)
    except (codes.CodesInternalError, UnicodeError) as error:
        raise Damaged from error
    finally:
        if handle is not None:
            codes.codes_release(handle)


@cache
def eccodes() -> ModuleType:
    # The wheels of ecCodes bring libraries that would otherwise be loaded in place of these two's.
    import netCDF4  # noqa: F401
    import pyproj  # noqa: F401

    try:
        import eccodes as codes
    except (ImportError, RuntimeError, OSError):
        cause = notice("reading GRIB needs ECMWF's ecCodes, which is not installed")
        remedy = notice("Run: pip install eccodes, or: conda install -c conda-forge python-eccodes")
        raise VerifyError(cause, remedy) from None
    if os.name != "nt":  # What it would print of a damaged message, the caller says better.
        codes.codes_context_set_logging(_nowhere())
    return codes


@cache
def _nowhere() -> Any:
    return os.fdopen(os.open(os.devnull, os.O_WRONLY), "w", encoding="utf-8", closefd=False)


def _number(octets: bytes | memoryview) -> int:
    return int.from_bytes(octets)
