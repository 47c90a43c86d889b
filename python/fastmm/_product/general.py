"""The product: numpy's rules for vectors and stacks, and the output array."""

import functools
import importlib
import itertools
import math
from fractions import Fraction
from typing import Any

import numpy as np

from .. import _core, _integer
from .._args import interop as _interop
from .._args.arrays import Array
from .._args.choice import choice
from .._args.coordinates import Coordinates
from .._args.operands import Domain, Field, Operand, Operands
from .._args.output import check_output, checked_dtype, fill_output, typed_result
from .._lazy import delaying_forks
from .._sparse.calls import as_scipy, wants_sparse
from .._sparse.choice import LEAST_VECTORS, seems_sparse
from .._sparse.product import dense_product, sparse_product
from .._warn import warn
from .lifting import lift


class _Omitted(int):
    """A default that can be told from the same number given."""


_ZERO = _Omitted()
# The defaults, which are quicker to recognise than to compare.
_ONE, _AUTO = 1, "auto"
_SAMPLED = 1 << 20
"""From this size on, a plain array is sampled for zeros."""
_new_array = np.ndarray.__new__


def fgemm(
    A: Any,
    B: Any,
    p: Domain = None,
    *,
    alpha: int | Fraction = _ONE,
    beta: int | Fraction = _ZERO,
    C: Any = None,
    out: Array | None = None,
    dtype: Any = None,
    algorithm: Any = _AUTO,
    levels: int | None = None,
    threads: int | None = None,
    overwrite_a: bool = False,
    overwrite_b: bool = False,
    max_memory: int | None = None,
    sparse: bool = False,
) -> Any:
    """The exact product `alpha·AB + beta·C`.

    Parameters
    ----------
    A, B
        Matrices, vectors or stacks of matrices, which broadcast as in `numpy.matmul`. A row may
        be `bytes`.
    p
        A modulus of any size, a `GF`, or None for Z and Q.
    alpha, beta, C
        `C` broadcasts to the shape of the product. It is needed unless `beta` is 0. With `C` and
        no `beta` there is a warning, since `C` is then not added.
    out
        An integer array, of the result's shape and wide enough for every residue, to be filled and
        returned. It may be `C` or overlap any input, and is not touched until the product is made.
    dtype
        The type of the result, such as `np.uint8`, wide enough for every residue. The result is
        then an array, even for a `Matrix`.
    algorithm
        "auto", "classical", "winograd", "strassen", "bodrato", "bini", "kaporin", a
        `bilinear.Scheme`, or a list with one of these for each level. A scheme may be
        approximate, or for disjoint products. Tiny fields also take "four_russians", "bitsliced"
        and "packed", and extension fields "kronecker", "karatsuba", "interpolation" and "tables".
    levels
        How many levels of `algorithm` to run; any that the matrices are too small for is skipped.
    threads
        The default is `get_num_threads()`.
    overwrite_a, overwrite_b
        Allow the schedules that save temporaries by working inside that operand.
    max_memory
        The most bytes to allocate beside the inputs and the result; see `plan`.
    sparse
        Give the result as a scipy `csr_array`. A sparse factor stays sparse without this too,
        unless `algorithm`, `levels` or `max_memory` is given.

    Examples
    --------
    >>> A = np.array([[1, 2], [3, 4]])
    >>> fastmm.fgemm(A, A, p=7)
    array([[0, 3],
           [1, 1]])
    >>> fastmm.fgemm(A, [1, -1], p=7, alpha=2, beta=1, C=[1, 0])
    array([6, 5])
    >>> fastmm.fgemm([1, 1], [b"fast", b"    "], fastmm.GF(256), dtype=np.uint8).tobytes()
    b'FAST'
    """
    if (
        C is dtype is levels is max_memory is None
        and alpha is _ONE
        and beta is _ZERO
        and algorithm is _AUTO
        and overwrite_a is overwrite_b is sparse is False
    ):
        if out is not None:
            done = type(out) is np.ndarray and _core.try_matmul_into(out, A, B, p, threads)
            result = out if done else None
        elif type(A) is np.ndarray:
            sampled = A.size >= _SAMPLED and _seem_sparse(A, B)
            result = None if sampled else _core.try_matmul(A, B, p, threads)
        else:
            result = _short_on_galois(A, B, threads) if p is None else None
        if result is not None:
            return result

    if beta is _ZERO:
        beta = 0
        if C is not None:
            warn("C is not added, since beta is 0 by default: pass beta=1 to add it, or beta=0")
    sparse = sparse is not False and wants_sparse(sparse)
    if _interop.is_dask(A, B, C):
        if sparse:
            raise ValueError("a product of dask arrays cannot be sparse")
        with delaying_forks():
            lazy = importlib.import_module("..distributed._product", __package__)
        return lazy.fgemm(
            A, B, p, alpha=alpha, beta=beta, C=C, out=out, dtype=dtype, algorithm=algorithm,
            levels=levels, threads=threads, max_memory=max_memory,
        )  # fmt: skip

    given = Operands(p, threads, A=A, B=B, **({} if C is None else {"C": C}))
    scalars = given.scalar(alpha, "alpha"), given.scalar(beta, "beta")
    if scalars[1] and C is None:
        raise ValueError("beta is not 0, so C is needed")
    shape = _result_shape(given.shape("A"), given.shape("B"), sparse)
    automatic = levels is max_memory is None and isinstance(algorithm, str) and algorithm == _AUTO
    if sparse:
        if out is not None or not automatic:
            raise ValueError("sparse=True goes with none of out, algorithm, levels and max_memory")
        return _sparse_result(given, scalars, C is not None, shape, dtype)
    addends = []
    if C is not None:
        addend = _broadcast_addend(given, shape)
        addends = [addend] if scalars[1] else []
    dtype = checked_dtype(dtype, given.native)
    if out is not None:
        check_output(out, shape, given.native)
        if dtype is not None and dtype != out.dtype:
            raise ValueError(f"dtype is {dtype}, but out is of dtype {out.dtype}")
    way = choice(given.native, algorithm, levels, (overwrite_a, overwrite_b), max_memory)

    compact = given.compact or out is not None or dtype is not None
    bare = not addends and type(scalars[0]) is int and scalars[0] == 1
    product: Any = dense_product(given, compact and bare and len(shape) == 2) if automatic else None
    if isinstance(product, np.ndarray):
        product = product.reshape(shape)
        product = product if bare else _scaled(given, product, scalars, addends)
    elif product is None:
        operands = [given["A"], given["B"], *addends]
        matrices = min(len(operand.shape) for operand in operands[:2]) >= 2 and max_memory is None
        sizes = (*operands[0].shape[-2:], operands[1].shape[-1])
        if matrices and (lifted := lift(given.native, algorithm, levels, sizes)):
            multiply = functools.partial(fgemm, threads=given.threads)
            product = lifted.product(given.array("A"), given.array("B"), multiply)
            product = _scaled(given, product, scalars, addends)
        elif given.fits_word and all(len(operand.shape) == 2 for operand in operands):
            terms = operands, int(scalars[0]), int(scalars[1]), way, given.threads
            product = _core.fgemm(terms, given.native, compact)
        else:
            product = _broadcast_product(given, operands, scalars, way, shape)
    if out is not None:
        return fill_output(out, product, given.native)
    if not shape:
        return product.item()
    return typed_result(given, product, dtype)


def matmul(A: Any, B: Any, p: Domain = None, **options: Any) -> Any:
    """The exact product `AB`: `fgemm` under numpy's name, with the same options.

    >>> fastmm.matmul([[2**40, 1]], [[2**40], [1]], p=2**61 - 1)
    array([[524289]])
    """
    return fgemm(A, B, p, **options)


def _short_on_galois(A: Any, B: Any, threads: Any) -> Array | None:
    """The product of two arrays over one prime field of galois; else None."""
    field = type(A)
    if field is not type(B) or not (known := _interop.galois_prime_field(field)):
        return None
    try:
        (m, k), (rows, n) = A.shape, B.shape
    except ValueError:
        return None
    if k != rows:
        return None
    # galois would check the entries, which takes longer than a small product.
    array: Array = _new_array(field, (m, n), known[2])
    if not _core.try_matmul_into(array, A, B, known[1], threads):
        result = _core.try_matmul(np.asarray(A), np.asarray(B), known[1], threads)
        if result is None:
            return None
        np.asarray(array)[...] = result
    return array


def _result_shape(a: tuple[int, ...], b: tuple[int, ...], sparse: bool = False) -> tuple[int, ...]:
    if not a or not b:
        raise ValueError(f"{'B' if a else 'A'} is a scalar, not a vector or a matrix")
    inner = b[-2] if len(b) > 1 else b[0]
    if a[-1] != inner:
        raise ValueError(
            f"A of shape {a} and B of shape {b} do not fit: A has {a[-1]} columns, B {inner} rows"
        )
    try:
        stack = np.broadcast_shapes(a[:-2], b[:-2]) if a[:-2] != b[:-2] else a[:-2]
    except ValueError:
        raise ValueError(f"the stacks A of shape {a} and B of shape {b} do not broadcast") from None
    shape = stack + a[-2:-1] + (b[-1:] if len(b) > 1 else ())
    if not sparse and math.prod(filter(None, shape)) >= 2**60:
        raise MemoryError(f"cannot allocate a result of shape {shape}")
    return shape


def _broadcast_addend(given: Operands, shape: tuple[int, ...]) -> Operand:
    if given["C"].shape == shape:
        return given["C"]
    try:
        return np.broadcast_to(given.array("C"), shape)
    except ValueError:
        raise ValueError(f"C has shape {given['C'].shape}, but the product {shape}") from None


def _broadcast_product(
    given: Operands,
    operands: list[Operand],
    scalars: tuple[int | Fraction, int | Fraction],
    way: _core.Choice,
    shape: tuple[int, ...],
) -> Array:
    """The product of anything but two matrices over a word-size domain."""
    vectors = len(operands[0].shape) == 1, len(operands[1].shape) == 1
    if len(shape) > 1 or not given.fits_word:
        operands = [given.unpack(operand) for operand in operands]
    a, b, *rest = operands
    a = given.unpack(a)[None, :] if vectors[0] else a
    b = given.unpack(b)[:, None] if vectors[1] else b
    stack = shape[: len(shape) - 2 + sum(vectors)]
    rest = [given.unpack(c).reshape(*stack, a.shape[-2], b.shape[-1]) for c in rest]
    p = given.native
    if not stack and given.fits_word:
        terms = [a, b, *rest], int(scalars[0]), int(scalars[1]), way, given.threads
        product: Array = _core.fgemm(terms, p, False)
        return product.reshape(shape)

    arrays = [given.unpack(x) for x in (a, b, *rest)]
    arrays = [np.broadcast_to(x, stack + x.shape[-2:]) for x in arrays] if stack else arrays
    if given.fits_word:
        product = _stacks(arrays, (int(scalars[0]), int(scalars[1]), way, given.threads), p)
    else:
        assert not isinstance(p, Field)
        product = _integer.product(arrays, scalars[0], scalars[1], p, way, given.threads)
    return product.reshape(shape)


def _scaled(
    given: Operands, product: Array, scalars: tuple[Any, Any], addends: list[Operand]
) -> Array:
    """`alpha·product + beta·C`, as a second product, by a 1×1 matrix."""
    more: dict[str, Any] = {"alpha": scalars[0], "threads": given.threads}
    if addends:
        more |= {"beta": scalars[1], "C": given.unpack(addends[0]).reshape(-1, 1)}
    result: Array = fgemm(product.reshape(-1, 1), [[1]], given.native, **more)
    return result.reshape(product.shape)


def _seem_sparse(*factors: Any) -> bool:
    """Whether a factor seems nearly all zeros, where the other is wide enough to repay a scan."""
    if not all(type(x) is np.ndarray and x.ndim == 2 and x.dtype.kind in "iu" for x in factors):
        return False
    wide = min(*factors[0].shape, *factors[1].shape) >= LEAST_VECTORS
    return wide and any(map(seems_sparse, factors))


def _sparse_result(
    given: Operands, scalars: tuple[Any, Any], has_addend: bool, shape: tuple[int, ...], dtype: Any
) -> Any:
    """The result for `sparse=True`."""
    if not shape or max(len(given.shape("A")), len(given.shape("B"))) > 2:
        raise ValueError("sparse=True needs two matrices, or a matrix and a vector")
    dtype, addend = checked_dtype(dtype, given.native), None
    if has_addend and ((addend := given.listed("C")) is None or addend.shape != shape):
        entries = given.unpack(_broadcast_addend(given, shape))
        if len(shape) == 1:
            entries = entries[None, :] if len(given.shape("A")) == 1 else entries[:, None]
        addend = Coordinates.of(entries)
    product = sparse_product(given, scalars, addend if scalars[1] else None)
    return as_scipy(product, dtype, vector=len(shape) == 1)


def _merges(array: Array, axes: int) -> bool:
    """Whether the first `axes` axes can become one without a copy."""
    steps = [
        (n, step) for n, step in zip(array.shape[:axes], array.strides, strict=False) if n != 1
    ]
    return all(outer == n * inner for (_, outer), (n, inner) in itertools.pairwise(steps))


def _stacks(
    arrays: list[Array], settings: tuple[int, int, _core.Choice, int | None], p: Domain
) -> Array:
    """The products of stacks of one shape; no broadcast operand is ever spelt out."""
    a, b = arrays[:2]
    stack, (m, k), n = a.shape[:-2], a.shape[-2:], b.shape[-1]
    axes, count = len(stack), math.prod(stack)
    shared = count == 0 or not any(b.strides[:axes])
    if count * m * n == 0 or (shared and all(_merges(x, axes + 1) for x in arrays[::2])):
        # One tall matrix times one B.
        right = b[(0,) * axes] if count else np.broadcast_to(np.uint8(0), (k, n))
        tall = [a.reshape(count * m, k), right, *(c.reshape(count * m, n) for c in arrays[2:])]
        product: Array = _core.fgemm((tall, *settings), p, False)
    elif all(_merges(x, axes) for x in arrays):
        flat = [x.reshape(count, *x.shape[-2:]) for x in arrays]
        product = _core.fgemm_stacks((flat, *settings), p)
    else:
        axis = min((i for i in range(axes) if stack[i] > 1), key=stack.__getitem__)
        wide = (p.order if isinstance(p, Field) else p or 0) > 2**63
        product = np.empty((*stack, m, n), np.uint64 if wide else np.int64)
        for t in range(stack[axis]):
            index = (slice(None),) * axis + (t,)
            product[index] = _stacks([x[index] for x in arrays], settings, p)
    return product.reshape(*stack, m, n)
