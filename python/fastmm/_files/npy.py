"""NumPy's .npy files. Pickles are neither read nor written, since loading one runs its code."""

import io
import math
import warnings
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from .._arrays import exact_array
from .entries import narrowed
from .limits import check_shape

MAGIC = b"\x93NUMPY"


def read_header(stream: IO[bytes], name: str) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """The shape, whether the order is Fortran's, and the type. Nothing is checked of them."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if npy_format.read_magic(stream) == (1, 0):
                shape, fortran, dtype = npy_format.read_array_header_1_0(stream)
            else:
                shape, fortran, dtype = npy_format.read_array_header_2_0(stream)
    # The header is a Python literal, so numpy passes on whatever the tokenizer raises.
    except Exception as error:
        cause = str(error).partition("\n")[0][:80]
        raise ValueError(f"{name}: the .npy header is truncated or damaged ({cause})") from None
    return shape, fortran, dtype


def read(data: bytes, name: str, limit: int) -> NDArray[Any]:
    stream = io.BytesIO(data)
    shape, fortran, dtype = read_header(stream, name)
    if dtype.hasobject:
        raise ValueError(
            f"{name}: the array is pickled, and loading it could run code; if you trust the file, "
            "use numpy.load(path, allow_pickle=True)"
        )
    if dtype.kind not in "biuf":
        raise ValueError(f"{name}: the entries are {dtype}, not integers")
    if len(shape) not in (1, 2) or min(shape) < 0:
        raise ValueError(f"{name}: an array of shape {shape} is not a matrix or a vector")
    rows, columns = map(int, (*shape, 1)[:2])
    check_shape(rows, columns, limit, name)
    found, needed = len(data) - stream.tell(), math.prod(shape) * dtype.itemsize
    if found != needed:
        cause = "the file is truncated" if found < needed else "there is more after the array"
        raise ValueError(f"{name}: {cause}: the header announces {needed} bytes and {found} follow")
    array = np.frombuffer(data, dtype, rows * columns, stream.tell())
    array = array.reshape((rows, columns), order="F" if fortran else "C")
    array = exact_array(array, f"{name}: entry ")
    if array.dtype.kind == "u" and int(array.max(initial=0)) >= 2**63:
        return narrowed(array.astype(object))
    return array.astype(np.int64, order="C")


def write(stream: IO[bytes], matrix: NDArray[Any]) -> None:
    if matrix.dtype == object:
        if not all(isinstance(x, int) and 0 <= x < 2**64 for x in matrix.flat):
            raise ValueError(
                "a .npy file cannot hold fractions or integers beyond 64 bits; "
                "write .mtx, .sms, .csv or .txt"
            )
        matrix = matrix.astype(np.uint64)
    # np.save would hand a real file to C, which needs to seek and so fails on a pipe.
    matrix = np.ascontiguousarray(matrix)
    npy_format.write_array_header_1_0(stream, npy_format.header_data_from_array_1_0(matrix))
    stream.write(matrix.reshape(-1).view(np.uint8).data)
