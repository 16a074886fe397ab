"""Opening a file, unpacking it, and telling its kind from its content."""

import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Literal

from pipeline.errors import InputError
from pipeline.gauges import limits

Kind = Literal["text", "workbook", "parquet", "netcdf", "zip", "gzip"]

_SIGNATURES: dict[bytes, Kind] = {
    b"PAR1": "parquet",
    b"CDF\x01": "netcdf",
    b"CDF\x02": "netcdf",
    b"CDF\x05": "netcdf",
    b"\x89HDF": "netcdf",
    b"\xd0\xcf\x11\xe0": "workbook",
    b"PK\x03\x04": "zip",
    b"\x1f\x8b": "gzip",
}
_DAMAGED = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError)
_DOCUMENTS = (".pdf", ".htm", ".html", ".doc", ".docx", ".png", ".jpg")
_CHUNK_BYTES = 2**24


@dataclass(frozen=True)
class Source:
    """A file on disk, or one that came out of an archive."""

    path: Path
    kind: Kind
    member: str = ""
    unpacked: bytes | None = None

    def content(self) -> bytes:
        if self.unpacked is not None:
            return self.unpacked
        if self.path.stat().st_size > limits.TEXT_BYTES:
            cause = f"the file is larger than {limits.TEXT_BYTES // 2**30} GB"
            raise self.error(cause, "Split it by gauge or by year, or save it as Parquet")
        return self.path.read_bytes()

    def error(self, cause: str, remedy: str, line: int | None = None) -> InputError:
        return InputError(cause, remedy, self.path / self.member, line)


def open_sources(path: Path) -> Iterator[Source]:
    """The file itself, or each file packed in it."""
    if not path.is_file():
        cause = "this is a folder, not a file" if path.is_dir() else "there is no such file"
        raise InputError(cause, "Check the path", path)
    with path.open("rb") as file:
        source = Source(path, _kind(file.read(4)))
    try:
        yield from _unpack(source, depth=0)
    except (*_DAMAGED, NotImplementedError, OSError) as error:
        remedy = "Download it again, or unpack it yourself"
        raise InputError(f"the archive cannot be unpacked ({error})", remedy, path) from None


def _kind(head: bytes) -> Kind:
    return next((kind for mark, kind in _SIGNATURES.items() if head.startswith(mark)), "text")


def _unpack(source: Source, depth: int) -> Iterator[Source]:
    if source.kind not in ("gzip", "zip"):
        yield source
    elif depth > 2:
        raise source.error("archives are packed within archives", "Unpack them yourself")
    elif source.kind == "gzip":
        content = _read_bounded(partial(_gunzip, source), source)
        yield from _unpack(Source(source.path, _kind(content), source.member, content), depth + 1)
    else:
        yield from _unzip(source, depth)


def _gunzip(source: Source) -> IO[bytes]:
    return gzip.open(_file_of(source))  # type: ignore[return-value]


def _file_of(source: Source) -> Path | io.BytesIO:
    return source.path if source.unpacked is None else io.BytesIO(source.unpacked)


def _unzip(source: Source, depth: int) -> Iterator[Source]:
    with zipfile.ZipFile(_file_of(source)) as archive:
        members = sorted(filter(_is_content, archive.infolist()), key=lambda m: m.filename)
        _check_members(members, source)
        if {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
            yield Source(source.path, "workbook", source.member, source.unpacked)
            return
        for member in members:
            content = _read_bounded(partial(archive.open, member), source)
            name = f"{source.member}/{member.filename}".lstrip("/")
            yield from _unpack(Source(source.path, _kind(content), name, content), depth + 1)


def _is_content(member: zipfile.ZipInfo) -> bool:
    path = PurePosixPath(member.filename)
    hidden = path.name.startswith(".") or "__MACOSX" in path.parts
    return not (member.is_dir() or hidden or path.suffix.lower() in _DOCUMENTS)


def _check_members(members: list[zipfile.ZipInfo], source: Source) -> None:
    if any(member.flag_bits & 1 for member in members):
        raise source.error("the archive has a password", "Unpack it yourself")
    if len(members) > limits.ARCHIVE_MEMBERS:
        cause = f"the archive holds more than {limits.ARCHIVE_MEMBERS:,} files"
        raise source.error(cause, "Unpack it yourself")
    if sum(member.file_size for member in members) > limits.UNPACKED_BYTES:
        raise _too_large(source)


def _read_bounded(opener: Callable[[], IO[bytes]], source: Source) -> bytes:
    """Measure anything large before holding it in memory."""
    with opener() as stream:
        content = stream.read(_CHUNK_BYTES)
        size = len(content)
        while chunk := stream.read(_CHUNK_BYTES):
            size += len(chunk)
            if size > limits.UNPACKED_BYTES:
                raise _too_large(source)
    if size == len(content):
        return content
    with opener() as stream:
        return stream.read()


def _too_large(source: Source) -> InputError:
    cause = f"it unpacks to more than {limits.UNPACKED_BYTES // 2**20:,} MB"
    return source.error(cause, "Unpack it yourself, or split it by gauge or by year")
