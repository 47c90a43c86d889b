"""Damaged matrix files give a matrix or a one-line refusal, and nothing else.

Set FASTMM_FUZZ to a number of rounds for a longer run.
"""

import io
import os
import random
import warnings
from fractions import Fraction

import numpy as np
import pytest
from fastmm import read_matrix, write_matrix
from fastmm._files import entries

ROUNDS = int(os.environ.get("FASTMM_FUZZ", "300"))
PIECES = [
    *(bytes([byte]) for byte in b"\n\r\t ,;|\"'#%-+./eE0129[]{}=M\0\xff\x1a\x0c\x1c"),
    *(word.encode() for word in ["nan", "0 0 0\n", "sep=", "²", "٣", "\u00a0", "\u2028", "1e400"]),
    b"9" * 19,
    b"9" * 5000,
    b"\xff\xfe",
    b"\x1f\x8b",
]


def written(matrix, format):
    stream = io.BytesIO()
    write_matrix(stream, matrix, format=format)
    return stream.getvalue()


SPARSE = [[1, 0, 0, 0], [0, 0, 0, 1], [0, 1, 0, 0]]
DENSE = [[1, -22, 3], [Fraction(4, 5), 2**70, 0]]
SEEDS = [
    *(written(SPARSE, format) for format in ["mtx", "sms", "alist", "csv", "tsv", "txt", "npy"]),
    *(written(DENSE, format) for format in ["mtx", "sms", "csv"]),
    b"%%MatrixMarket matrix array real skew-symmetric\n3 3\n1.0\n2e1\n-3\n",
    b"%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 3\n",
    b'Title;;\n"";"a";"b"\n"u";1,0;2\n"v";3;4\n',
    b",0,1\n0,5,6\n1,7,8\n",
    b"[[1, 2],\n [3, 4]]\n",
    b"# empty matrix: 0 x 3\n",
]


def mutated(data, rng):
    for _ in range(rng.choice([1, 1, 2, 5])):
        start = rng.randrange(len(data) + 1)
        stop = start + rng.choice([0, 0, 1, 1, 4, 1000])
        piece = rng.choice([b"", data[start:stop] * 2, rng.choice(PIECES), rng.choice(PIECES)])
        data = data[:start] + piece + data[stop:]
    return data


def outcome(data, header):
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            matrix = read_matrix(io.BytesIO(data), header=header, max_bytes=10**6)
    except (ValueError, MemoryError) as error:
        message = str(error)
    else:
        assert matrix.ndim == 2, data
        assert {type(x) for x in matrix.flat} in (set(), {np.int64}, {int}, {Fraction}), data
        return matrix.shape, matrix.tolist()
    assert message.startswith("<stream>"), data
    assert "\n" not in message, data
    assert len(message) < 400, data
    return None


@pytest.mark.parametrize("seed", range(len(SEEDS)))
def test_mutations_read_alike_with_and_without_the_fast_parser(seed, monkeypatch):
    rng = random.Random(seed)
    cases = [
        (mutated(SEEDS[seed], rng), rng.choice([None, None, True, False])) for _ in range(ROUNDS)
    ]
    fast = [outcome(*case) for case in cases]
    assert {result is None for result in fast} == {True, False}
    for module in ("market", "table", "triples"):
        monkeypatch.setattr(f"fastmm._files.{module}.plain_integers", lambda *_: None)
    for case, result in zip(cases, fast, strict=True):
        assert outcome(*case) == result, case


def test_an_accepted_decimal_has_the_value_that_python_gives_it():
    rng = random.Random(0)
    accepted = 0
    for _ in range(20 * ROUNDS):
        text = "".join(rng.choices("0001259.e-+", k=rng.randint(1, 6)))
        try:
            value = entries.parse_entry(text)
        except ValueError:
            continue
        assert value == Fraction(text), text
        accepted += 1
    assert accepted > ROUNDS
