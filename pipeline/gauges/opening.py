"""Opening a file: its kind, what is packed in it, its encoding, the sheets of a workbook."""

import codecs
import datetime as dt
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Literal

import numpy as np

from pipeline.gauges import limits
from tamia_messages import InputError, Notice, notice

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
_CHUNK_BYTES, _CACHED_BYTES = 2**24, 2**18


@dataclass(frozen=True)
class Source:
    """A file on disk, or one that came out of an archive."""

    path: Path
    kind: Kind
    member: str = ""
    unpacked: bytes | None = None

    @property
    def n_bytes(self) -> int:
        return self.path.stat().st_size if self.unpacked is None else len(self.unpacked)

    def content(self) -> bytes:
        if self.unpacked is not None:
            return self.unpacked
        if self.n_bytes > limits.TEXT_BYTES:
            cause = notice(
                "the file is larger than {gigabytes} GB", gigabytes=limits.TEXT_BYTES // 2**30
            )
            raise self.error(cause, notice("Split it by gauge or by year, or save it as Parquet"))
        return self.path.read_bytes()

    def error(
        self, cause: str | Notice, remedy: str | Notice, line: int | None = None
    ) -> InputError:
        return InputError(cause, remedy, self.path / self.member, line)


def open_sources(path: Path) -> Iterator[Source]:
    """The file itself, or each file packed in it."""
    if not path.is_file():
        cause = (
            notice("this is a folder, not a file")
            if path.is_dir()
            else notice("there is no such file")
        )
        raise InputError(cause, notice("Check the path"), path)
    with path.open("rb") as file:
        source = Source(path, _kind(file.read(4)))
    try:
        yield from _unpack(source, depth=0)
    except (*_DAMAGED, NotImplementedError, OSError) as error:
        remedy = notice("Download it again, or unpack it yourself")
        raise InputError(
            notice("the archive cannot be unpacked ({error})", error=error), remedy, path
        ) from None


def _kind(head: bytes) -> Kind:
    return next((kind for mark, kind in _SIGNATURES.items() if head.startswith(mark)), "text")


def _unpack(source: Source, depth: int) -> Iterator[Source]:
    if source.kind not in ("gzip", "zip"):
        yield source
    elif depth > 2:
        raise source.error(
            notice("archives are packed within archives"), notice("Unpack them yourself")
        )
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
        if {"word/document.xml", "ppt/presentation.xml", "doc.kml"} & set(archive.namelist()):
            raise source.error(_seems_to_be(notice("a document")), _EXPORT)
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
        raise source.error(notice("the archive has a password"), notice("Unpack it yourself"))
    if len(members) > limits.ARCHIVE_MEMBERS:
        cause = notice(
            "the archive holds more than {most:,} files",
            most=limits.ARCHIVE_MEMBERS,
        )
        raise source.error(cause, notice("Unpack it yourself"))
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
    cause = notice(
        "it unpacks to more than {megabytes:,} MB",
        megabytes=limits.UNPACKED_BYTES // 2**20,
    )
    return source.error(cause, notice("Unpack it yourself, or split it by gauge or by year"))


_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp850", "mac_roman")
_USUAL_LETTERS = re.compile("[áéíóúñÑ°ãçõâêôäöüßÁÉÍÓÚÃÇÕÄÖÜº]")
_HEAD_BYTES = 2**16
_EXPORT = notice("Export it as CSV, an Excel workbook, Parquet or NetCDF")
_UNPACK = notice("Unpack it yourself")
# What a file begins with, what it then is, and what to do with it.
_OTHER_FORMATS = (
    (
        rb"(?s).{0,80}GRIB...[\x01\x02]",
        "GRIB",
        notice("Name it under [wrf.NAME] or [analysis.NAME]"),
    ),
    (rb"(?s).{0,80}BUFR...[\x00-\x04]", "BUFR", _EXPORT),
    (rb"%PDF", "PDF", _EXPORT),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", notice("a picture"), _EXPORT),
    (rb"II\*\x00|MM\x00\*", "TIFF", _EXPORT),
    (rb"SQLite format 3", "SQLite", notice("Export its table as CSV, with the columns' names")),
    (rb"(?s)....Standard (Jet|ACE) DB", "Microsoft Access", _EXPORT),
    (rb"(?s)[\x03\x30\x83].[\x01-\x0c][\x01-\x1f].{8}\x00\x00", "dBASE", _EXPORT),
    (rb"\x00\x00\x27\x0a", notice("a shapefile"), _EXPORT),
    (rb'"TOB[123]"', notice("a Campbell logger's binary table"), notice("Convert it to TOA5")),
    (rb"HOBO[\x00-\x08\x80-\xff]", notice("a HOBO logger's own file"), _EXPORT),
    (rb"WDAT5", notice("a WeatherLink database"), _EXPORT),
    (rb"RD[AX][23]\n|X\n\x00\x00\x00", notice("R data"), _EXPORT),
    (rb"MATLAB \d", "MATLAB", _EXPORT),
    (rb"\x93NUMPY|\x80[\x02-\x05][\x95c(}\]]", notice("Python data"), _EXPORT),
    (rb"ARROW1|FEA1", "Feather", _EXPORT),
    (rb"\x0e\x03\x13\x01", "HDF4", _EXPORT),
    (rb"\x7fELF|MZ\x90\x00", notice("a program"), notice("Check that it is the right file")),
    (rb"Rar!\x1a", "RAR", _UNPACK),
    (rb"7z\xbc\xaf", "7-Zip", _UNPACK),
    (rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|\x1f\x9d", notice("a compressed file"), _UNPACK),
    (rb"(?s).{257}ustar[\x00 ]", "tar", _UNPACK),
)


def decode(source: Source, encoding: str | None = None) -> tuple[bytes, str]:
    """The content as UTF-8 whose lines end in LF or CRLF, and the encoding that it had."""
    content = source.content()
    _refuse_known_formats(content[:400], source)
    told, encoding = encoding, encoding or _encoding(content)
    if told or encoding != "utf-8":
        content = content.decode(encoding, errors="replace").encode()
    content = content.removeprefix(codecs.BOM_UTF8)
    _refuse_other_content(content[:_HEAD_BYTES], source)
    held = _which_held(content, b"\x00\x1a\xef\r")
    # Loggers pad with the first, and DOS ends with the second.
    if strays := bytes(held & set(b"\x00\x1a")):
        content = content.translate(None, strays)
    if 0xEF in held:  # The wide digits of East Asian keyboards begin with it.
        content = re.sub(
            rb"\xef\xbc([\x8d\x8e\x90-\x99])", lambda x: bytes([x[1][0] - 96]), content
        )
    if ord("\r") in held and _has_lone_return(content):
        content = re.sub(rb"\r+\n|\r", b"\n", content)
    return content, encoding


def _which_held(content: bytes, wanted: bytes) -> set[int]:
    """Block by block, so that a large file passes through the processor's cache once."""
    blocks = range(0, len(content), _CACHED_BYTES)
    return {b for at in blocks for b in wanted if content.find(b, at, at + _CACHED_BYTES) >= 0}


def _has_lone_return(content: bytes) -> bool:
    codes, size = np.frombuffer(content, np.uint8), _CACHED_BYTES
    blocks = (codes[at : at + size + 1] for at in range(0, len(codes), size))
    return content.endswith(b"\r") or any(
        ((block[:-1] == ord("\r")) & (block[1:] != ord("\n"))).any() for block in blocks
    )


def numbered_lines(content: bytes, source: Source) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, numbered from 1."""
    stream, number = io.BytesIO(content), 0
    while line := stream.readline(limits.LINE_BYTES + 1):
        number += 1
        if len(line) > limits.LINE_BYTES:
            cause = notice("the line is longer than {most:,} bytes", most=limits.LINE_BYTES)
            raise source.error(cause, notice("Give a table with one row on each line"), number)
        if not line.isspace():
            yield number, line.decode().rstrip("\r\n").lstrip("\ufeff")


def _encoding(content: bytes) -> str:
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    head = content[:2000]
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.8 * len(high_bytes) and head.count(0) < 0.6 * len(head):
            return name
    try:
        content.isascii() or content.decode()
    except UnicodeDecodeError:
        return _code_page(content)
    return "utf-8"


def _code_page(content: bytes) -> str:
    """The code page in which the most bytes are letters of the languages that we read."""
    high = content.translate(None, bytes(range(128)))[:_HEAD_BYTES]
    texts = {name: high.decode(name, errors="replace") for name in (*_CODE_PAGES, "utf-8")}
    letters = {name: len(_USUAL_LETTERS.findall(text)) for name, text in texts.items()}
    # UTF-8 that is cut short, or has a stray byte, is still UTF-8.
    if letters["utf-8"] > texts["utf-8"].count("\ufffd"):
        return "utf-8-sig"
    return max(_CODE_PAGES, key=letters.__getitem__)


def _refuse_known_formats(head: bytes, source: Source) -> None:
    for mark, kind, remedy in _OTHER_FORMATS:
        if re.match(mark, head):
            raise source.error(_seems_to_be(kind), remedy)


def _seems_to_be(kind: str | Notice) -> Notice:
    return notice("this is not text, nor a format of gauge files: it seems to be {kind}", kind=kind)


def _refuse_other_content(head: bytes, source: Source) -> None:
    # A logger pads text with long runs of zero bytes. Binary numbers have many short ones.
    controls = len(re.findall(rb"[\x01-\x08\x0e-\x19\x1c-\x1f]|\x00+", head))
    if controls > 2 + 0.02 * len(head):
        raise source.error(notice("this is not text, nor a format that tamia reads"), _EXPORT)
    if re.match(rb'\s*(<[?!]|<html|<table|\{\s*"|\[\s*\{)', head, re.IGNORECASE):
        remedy = notice("Save it as CSV or as an Excel workbook")
        raise source.error(notice("this is a web page, XML or JSON, not a table"), remedy)


_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"[^>]*[^/>]?(?<!/)>')


def sheet_rows(source: Source) -> Iterator[tuple[str, list[tuple[int, list[str]]]]]:
    """Each sheet's name and its numbered rows. Dates are written as ISO 8601."""
    from python_calamine import CalamineWorkbook

    content = source.content()
    try:
        _check_extent(content, source)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [(name, book.get_sheet_by_name(name)) for name in book.sheet_names]
        values = [(name, sheet.to_python(skip_empty_area=False)) for name, sheet in sheets]
    except InputError:
        raise
    except Exception as error:
        remedy = notice("Open it in a spreadsheet and save it again, without a password")
        raise source.error(
            notice("the workbook cannot be opened ({error})", error=error), remedy
        ) from None
    for name, rows in values:
        yield name, [(number, list(map(_text, row))) for number, row in enumerate(rows, start=1)]


def _check_extent(content: bytes, source: Source) -> None:
    """A sheet is loaded as a full rectangle, so one stray cell far away would fill the memory."""
    if not content.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for name in filter(re.compile(r"xl/worksheets/[^/]+\.xml").fullmatch, archive.namelist()):
            letters, last_row = set(), b"0"
            for cell in _FILLED_CELL.finditer(archive.read(name)):
                letters.add(cell[1])
                last_row = cell[2]
            if max(map(_column_number, letters), default=0) * int(last_row) > limits.SHEET_CELLS:
                cause = notice("a sheet spans more than {most:,} cells", most=limits.SHEET_CELLS)
                raise source.error(
                    cause, notice("Delete any stray cell far from the table, or use CSV")
                )


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.15g}"
    if isinstance(value, dt.datetime) and value.year < 1901:
        value = value - dt.datetime(1899, 12, 31)  # How a sheet holds 24:00.
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return " ".join(str(value).split())
