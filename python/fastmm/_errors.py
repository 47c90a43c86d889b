"""The exceptions of linear algebra. Each is a `numpy.linalg.LinAlgError`, and so a `ValueError`."""

from numpy.linalg import LinAlgError


class SingularMatrixError(LinAlgError):
    """A matrix that must be invertible is not.

    >>> fastmm.inv([[1, 2], [2, 4]], p=7)
    Traceback (most recent call last):
    fastmm.SingularMatrixError: ...
    """

    __module__ = "fastmm"


class InconsistentSystemError(LinAlgError):
    """A linear system has no solution.

    >>> fastmm.solve([[1, 1], [1, 1]], [0, 1], p=7)
    Traceback (most recent call last):
    fastmm.InconsistentSystemError: ...
    """

    __module__ = "fastmm"


class NotAFieldError(LinAlgError):
    """An operation that is defined only over a field was given a composite modulus.

    >>> fastmm.rank([[2, 3], [3, 2]], p=6)
    Traceback (most recent call last):
    fastmm.NotAFieldError: ...
    """

    __module__ = "fastmm"
