"""A prime power as the modulus is often meant as the order of a field."""

import fastmm
import numpy as np
import pytest

A = np.array([[2, 4], [6, 0]])


@pytest.mark.parametrize("name", ["rank", "rref", "pluq", "lu", "minpoly", "inv"])
def test_the_field_is_suggested(name):
    kind = fastmm.SingularMatrixError if name == "inv" else fastmm.NotAFieldError
    for p, order in ((256, "256"), (9, "9"), (2**32, r"2\*\*32")):
        for a in (A, A.tolist(), fastmm.Matrix(A, p)):
            with pytest.raises(kind, match=rf"; for the field of \S+ elements, use GF\({order}\)$"):
                getattr(fastmm, name)(a, p)
    for p in (6, 36, 2**70):
        with pytest.raises(kind) as caught:
            getattr(fastmm, name)(A, p)
        assert "GF" not in str(caught.value)


def test_a_prime_is_a_field_already():
    with pytest.raises(fastmm.SingularMatrixError) as caught:
        fastmm.inv(A, 3)
    assert "GF" not in str(caught.value)
