"""From a file to its lines: the one place that decompresses, decodes and splits.

Compression and encoding are recognised from the bytes, never from the file's name.
"""

import codecs
import importlib
import io
import os
import re
import zlib
from typing import IO

from .limits import default_limit, format_bytes

Source = str | os.PathLike[str] | IO[bytes] | IO[str]

_COMPRESSIONS = {b"\x1f\x8b": "gzip", b"\xfd7zXZ\x00": "lzma"} | {
    b"BZh%d1AY&SY" % level: "bz2" for level in range(1, 10)
}
# The UTF-32 marks come first: the little-endian one starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_FOREIGN = {
    b"PK\x03\x04": "a zip archive (.xlsx, .ods or .npz)",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x89HDF": "an HDF5 file",
    b"MATLAB 5.0 MAT": "a MATLAB file",
    b"%PDF-": "a PDF document",
    b"{\\rtf": "a rich-text document",
}
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
# Parsed text takes several times its own size.
_TEXT_OVERHEAD = 8


def source_name(source: Source) -> str:
    """What messages call `source`."""
    if isinstance(source, str | os.PathLike):
        return os.fspath(source)
    name = getattr(source, "name", None)
    return name if isinstance(name, str) else "<stream>"


def read_bytes(source: Source, limit: int | None = None) -> bytes:
    """The content of a path or an open file, decompressed if it is gzip, bzip2 or xz.

    Content that expands to more than an eighth of `limit` bytes is a `MemoryError`.
    """
    limit = default_limit() if limit is None else limit
    name = source_name(source)
    if isinstance(source, str | os.PathLike):
        with open(source, "rb") as file:
            data = _read_at_most(file, limit, name)
    elif isinstance(source, io.TextIOBase):
        data = source.read().encode(errors="replace")
    elif hasattr(source, "read"):
        data = _read_at_most(source, limit, name)
    else:
        raise TypeError(f"path must be a path or an open file, not {type(source).__name__}")
    for magic, library in _COMPRESSIONS.items():
        if data.startswith(magic):
            module = importlib.import_module(library)
            damage = (EOFError, OSError, zlib.error, getattr(module, "LZMAError", OSError))
            try:
                with module.open(io.BytesIO(data)) as stream:
                    return _read_at_most(stream, limit // _TEXT_OVERHEAD, name)
            except damage as error:
                raise ValueError(
                    f"{name}: the compressed data is truncated or damaged ({error})"
                ) from None
    return data


def _read_at_most(stream: IO[bytes] | IO[str], limit: int, name: str) -> bytes:
    content = io.BytesIO()
    while chunk := stream.read(1 << 22):
        content.write(chunk.encode(errors="replace") if isinstance(chunk, str) else chunk)
        if content.tell() > limit:
            raise MemoryError(
                f"{name}: the content is over the limit of {format_bytes(limit)}; raise max_bytes"
            )
    return content.getvalue()


def decode(data: bytes, name: str) -> str:
    """`data` as text, without a byte-order mark and with every line ended by a line feed.

    What is not Unicode is read as Windows-1252. Numbers are the same in every code page that
    extends ASCII, so a wrong guess can only change a title or a comment.
    """
    for magic, kind in _FOREIGN.items():
        if data.startswith(magic):
            raise ValueError(f"{name}: this is {kind}; export its content as plain text or CSV")
    encoding = next((code for mark, code in _MARKS if data.startswith(mark)), None)
    encoding = encoding or _unmarked_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise ValueError(
                f"{name}: not a text file, or truncated {encoding.upper()} "
                f"({error.reason} at byte {error.start})"
            ) from None
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    # Files joined by `cat` have marks in the middle, and DOS ends a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a")
    if "\x1b" in text:
        text = _COLOUR.sub("", text)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ValueError(f"{name}, line {line}: a NUL byte; this is not text, or it is damaged")
    return text


def _unmarked_encoding(data: bytes) -> str:
    """UTF-16 if zero bytes fill mostly the even places or mostly the odd ones, else UTF-8."""
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 4 + min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def read_text(source: Source, limit: int | None = None) -> str:
    """The text of a path or an open file: `read_bytes`, then `decode`."""
    return decode(read_bytes(source, limit), source_name(source))
