"""The history of the exponent of matrix multiplication, and the curse of recursion.

The account up to 2014 follows Dumas and Pan, "Fast Matrix Multiplication and Symbolic Computation".
Each entry says how far fastmm has checked it, and unchecked claims are kept out of the records.

>>> from fastmm import history
>>> first = history.records()[0]
>>> first.authors, first.year, first.rank, round(first.exponent, 4)
('Strassen', 1969, 7, 2.8074)
"""

from ._crossover import Crossover, crossover
from ._plot import plot
from ._ranks import best_rank
from ._record import Record, Table
from ._results import claims, landmarks, records

__all__ = [
    "Crossover",
    "Record",
    "Table",
    "best_rank",
    "claims",
    "crossover",
    "landmarks",
    "plot",
    "records",
]
