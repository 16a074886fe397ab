"""Text in any usual encoding, with any line end, as UTF-8."""

import codecs
import io
import re
from collections.abc import Iterator

from pipeline.gauges import limits
from pipeline.gauges.formats.sources import Source

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp850", "mac_roman")
_USUAL_LETTERS = re.compile("[áéíóúñÑ°ãçõâêôäöüßÁÉÍÓÚÃÇÕÄÖÜº]")
_HEAD_BYTES = 2**16


def decode(source: Source, encoding: str | None = None) -> tuple[bytes, str]:
    """The content as UTF-8 whose lines end in LF or CRLF, and the encoding that it had."""
    content = source.content()
    told, encoding = encoding, encoding or _encoding(content)
    if told or encoding != "utf-8":
        content = content.decode(encoding, errors="replace").encode()
    content = content.removeprefix(codecs.BOM_UTF8)
    _refuse_other_content(content[:_HEAD_BYTES], source)
    for stray in (b"\x00", b"\x1a"):  # Loggers pad with the first, and DOS ends with the second.
        content = content.replace(stray, b"") if stray in content else content
    if b"\r" in content and content.count(b"\r") != content.count(b"\r\n"):
        content = re.sub(rb"\r+\n|\r", b"\n", content)
    return content, encoding


def numbered_lines(content: bytes, source: Source) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, numbered from 1."""
    stream, number = io.BytesIO(content), 0
    while line := stream.readline(limits.LINE_BYTES + 1):
        number += 1
        if len(line) > limits.LINE_BYTES:
            cause = f"the line is longer than {limits.LINE_BYTES:,} bytes"
            raise source.error(cause, "Give a table with one row on each line", number)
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


def _refuse_other_content(head: bytes, source: Source) -> None:
    controls = len(re.findall(rb"[\x01-\x08\x0e-\x19\x1c-\x1f]", head))
    if controls > 2 + 0.01 * len(head) or head.startswith(b"%PDF"):
        remedy = "Export it as CSV, an Excel workbook, Parquet or NetCDF"
        raise source.error("this is not text, nor a format that tamia reads", remedy)
    if re.match(rb'\s*(<[?!]|<html|<table|\{\s*"|\[\s*\{)', head, re.IGNORECASE):
        remedy = "Save it as CSV or as an Excel workbook"
        raise source.error("this is a web page, XML or JSON, not a table", remedy)
