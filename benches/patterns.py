"""Sparse matrices for the benchmarks and the tests: boundary maps, cycles and LDPC codes."""

import itertools
from typing import Any

import numpy as np
import scipy.sparse


def boundary(edges: list[tuple[int, int]], k: int) -> Any:
    """The map d_k of the complex of a graph's matchings: a row for each with k + 1 edges."""
    ends = np.array([1 << u | 1 << v for u, v in edges], np.int64)
    faces: Any = np.zeros((1, 0), np.int64)
    covered, smaller = np.zeros(1, np.int64), faces
    for size in range(k + 1):
        later = np.arange(len(edges)) > (faces[:, -1:] if size else -1)
        face, edge = np.nonzero(later & (covered[:, None] & ends == 0))
        smaller, faces = faces, np.column_stack([faces[face], edge])
        covered = covered[face] | ends[edge]
    # Faces are in lexicographic order, and so are their numbers in base len(edges).
    weights = len(edges) ** np.arange(k, dtype=np.int64)[::-1]
    sides = [np.delete(faces, t, axis=1) @ weights for t in range(k + 1)]
    columns = np.searchsorted(smaller @ weights, np.column_stack(sides)).ravel()
    signs = np.tile((-1) ** np.arange(k + 1), len(faces))
    rows = np.repeat(np.arange(len(faces)), k + 1)
    return scipy.sparse.csr_array((signs, (rows, columns)), shape=(len(faces), len(smaller)))


def chessboard(m: int, n: int, k: int) -> Any:
    """d_k of ch(m, n), whose faces are placements of rooks that do not attack one another."""
    return boundary(list(itertools.product(range(m), range(m, m + n))), k)


def matching(n: int, k: int) -> Any:
    """d_k of mk(n), whose faces are matchings of the complete graph."""
    return boundary(list(itertools.combinations(range(n), 2)), k)


def cycle(n: int) -> Any:
    """The incidence matrix of a directed cycle."""
    rows = np.tile(np.arange(n), 2)
    columns = (rows + np.repeat([0, 1], n)) % n
    return scipy.sparse.csr_array((np.repeat([1, -1], n), (rows, columns)), shape=(n, n))


def regular_code(n: int, rng: np.random.Generator) -> Any:
    """The parity checks of a random (3, 6)-regular code of even length n."""
    columns, rows = np.repeat(np.arange(n), 3), rng.permutation(3 * n) // 6
    while True:
        repeated = np.ones(3 * n, bool)
        repeated[np.unique(rows * n + columns, return_index=True)[1]] = False
        if not repeated.any():
            ones = np.ones(3 * n, np.uint8)
            return scipy.sparse.csr_array((ones, (rows, columns)), shape=(n // 2, n))
        for i in np.flatnonzero(repeated):
            j = rng.integers(3 * n)
            rows[[i, j]] = rows[[j, i]]
