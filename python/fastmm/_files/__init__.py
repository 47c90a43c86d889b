"""Matrices from and to files. Content decides how a file is read, its name how it is written."""

import contextlib
import importlib
import io
import operator
import os
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO, Any, cast

from numpy.typing import NDArray

from .._operands import Operands
from . import alist, brackets, market, npy, sms, table
from .atomic import atomic_writer
from .document import Document
from .entries import narrowed
from .limits import default_limit
from .text import Source, decode, read_bytes, source_name

__all__ = ["read_matrix", "write_matrix"]

_WRITERS: dict[str, Callable[[NDArray[Any]], Iterator[str]]] = {
    "mtx": market.write,
    "sms": sms.write,
    "alist": alist.write,
    "csv": partial(table.write, separator=","),
    "tsv": partial(table.write, separator="\t"),
    "txt": partial(table.write, separator=" "),
}
FORMATS = (*_WRITERS, "npy")
_SUFFIXES = {name: name for name in FORMATS} | {"mm": "mtx", "dat": "txt", "": "txt"}
_COMPRESSORS = {"gz": "gzip", "bz2": "bz2", "xz": "lzma"}


def read_matrix(
    path: Source,
    *,
    format: str | None = None,
    header: bool | None = None,
    max_bytes: int | None = None,
) -> NDArray[Any]:
    """Read an integer or rational matrix from a file, exactly.

    The content decides the format: Matrix Market, SMS, alist, CSV, plain text or .npy, each
    possibly compressed by gzip, bzip2 or xz.

    Parameters
    ----------
    path
        A path, or a file that is open for reading.
    format
        "mtx", "sms", "alist", "csv", "tsv", "txt" or "npy", to insist on a format.
    header
        For CSV and plain text. By default, titles, column names and row labels are skipped
        where they are words. True skips a row of column names even if they are numbers, and
        False skips nothing.
    max_bytes
        The most that the matrix may take, at 8 bytes an entry. The default is half of the
        machine's memory.

    Returns
    -------
    A two-dimensional array: `int64` where every entry fits, else of `int` objects, or of
    `Fraction` objects if any entry is not an integer.

    Raises
    ------
    ValueError
        If the file is truncated, damaged or ambiguous, or has a decimal that is not a whole
        number. The message gives the line and the cause.
    MemoryError
        If the file claims a size beyond `max_bytes`.

    Examples
    --------
    >>> import io
    >>> fastmm.read_matrix(io.StringIO("x;y\\n1;2.0\\n3;-4\\n"))
    array([[ 1,  2],
           [ 3, -4]])
    """
    _check_format(format)
    limit = default_limit() if max_bytes is None else operator.index(max_bytes)
    if limit <= 0:
        raise ValueError(f"max_bytes must be positive, not {limit}")
    name, data = source_name(path), read_bytes(path, limit)
    if format == "npy" or (format is None and data.startswith(npy.MAGIC)):
        return npy.read(data, name, limit)
    document = Document.parse(decode(data, name), name, limit)
    del data
    format = format or _detect(document)
    if format in ("csv", "tsv", "txt"):
        if brackets.recognise(document):
            return brackets.read(document)
        return table.read(document, header)
    return {"mtx": market.read, "sms": sms.read, "alist": alist.read}[format](document)


def _detect(document: Document) -> str:
    for format, module in (("mtx", market), ("sms", sms), ("alist", alist)):
        if module.recognise(document):
            return format
    # Some content is a plain table and also a piece of a sparse file (its header alone, or its
    # body alone), or an alist file of two columns. Only there does the name count.
    named, count = _suffixes(document.name)[0], len(document.lines)
    top = document.lines[0].split() if count else []
    if not top or not all(cell.isdecimal() for cell in top):
        return "txt"
    doubtful = {
        "mtx": top[2:] == [str(count - 1)],
        "sms": len(top) <= 2 and count == 1,
        "alist": len(top) <= 2 and (count <= 4 or (top == ["2", "2"] and count <= 8)),
    }
    return named if doubtful.get(named) else "txt"


def write_matrix(path: Source, A: Any, *, format: str | None = None) -> None:
    """Write an integer or rational matrix to a file, exactly and atomically.

    If writing fails, a file that was at `path` stays as it was. A vector is written as a column.

    Parameters
    ----------
    path
        A path, or a file that is open for writing. Its suffix chooses the format: .mtx, .sms,
        .alist, .csv, .tsv, .txt or .npy, then optionally .gz, .bz2 or .xz. With no suffix the
        format is plain text.
    A
        The matrix, in any form that the other functions take.
    format
        "mtx", "sms", "alist", "csv", "tsv", "txt" or "npy", in place of the suffix.

    Examples
    --------
    >>> from fractions import Fraction
    >>> fastmm.write_matrix("A.mtx.gz", [[10**30, Fraction(1, 3)]])
    >>> fastmm.read_matrix("A.mtx.gz").tolist() == [[10**30, Fraction(1, 3)]]
    True
    """
    is_path = isinstance(path, str | os.PathLike)
    if not is_path and not hasattr(path, "write"):
        raise TypeError(f"path must be a path or an open file, not {type(path).__name__}")
    format = output_format(source_name(path), format, strict=is_path)
    matrix = _as_matrix(A)
    if isinstance(path, io.TextIOBase):
        if format == "npy":
            raise ValueError("a .npy file must be opened in binary mode")
        path.writelines(_WRITERS[format](matrix))
        return
    with contextlib.ExitStack() as stack:
        stream = cast("IO[bytes]", path)
        if isinstance(path, str | os.PathLike):
            stream = stack.enter_context(atomic_writer(path))
            if library := _COMPRESSORS.get(_suffixes(os.fspath(path))[1]):
                stream = stack.enter_context(_compressor(library, stream))
        if format == "npy":
            npy.write(stream, matrix)
        else:
            for text in _WRITERS[format](matrix):
                stream.write(text.encode())


def _compressor(library: str, stream: IO[bytes]) -> Any:
    module = importlib.import_module(library)
    if library == "gzip":
        # With no name and no time in the header, equal matrices give equal files.
        return module.GzipFile("", "wb", compresslevel=6, fileobj=stream, mtime=0)
    return module.open(stream, "wb")


def output_format(name: str, format: str | None, *, strict: bool = True) -> str:
    """`format` if it is given, else the one that the suffix of `name` asks for."""
    _check_format(format)
    suffix = _suffixes(name)[0]
    if format is None and strict and suffix not in _SUFFIXES:
        raise ValueError(
            f"{name}: the suffix .{suffix} names no format; end the name in "
            f".{', .'.join(FORMATS)}, or give the format"
        )
    return format or _SUFFIXES.get(suffix, "txt")


def _check_format(format: str | None) -> None:
    if format is not None and format not in FORMATS:
        raise ValueError(f"format must be one of {', '.join(FORMATS)}, not {format!r}")


def _suffixes(name: str) -> tuple[str, str]:
    """The suffixes that name the format and the compression, in lower case; "" where absent."""
    stem, last = os.path.splitext(name.lower())
    if last[1:] in _COMPRESSORS:
        return os.path.splitext(stem)[1][1:], last[1:]
    return last[1:], ""


def _as_matrix(A: Any) -> NDArray[Any]:
    matrix = narrowed(Operands(None, None, A=A).array("A"))
    if matrix.ndim not in (1, 2):
        raise ValueError(f"A must be a matrix or a vector, not of shape {matrix.shape}")
    return matrix[:, None] if matrix.ndim == 1 else matrix
