"""The product in Python's integers, and matrices to try it on."""

import numpy as np


def objects(a):
    return np.asarray(a).astype(object)


def product(a, b, p):
    return objects(a) @ objects(b) % p


def residues(rng, shape, p):
    return rng.integers(0, p - 1, shape, np.uint64 if p > 2**63 else np.int64, endpoint=True)


def same(result, expected):
    return result.shape == np.shape(expected) and result.tolist() == np.asarray(expected).tolist()
