"""Effective Gfops at n = 16384.

It takes up to an hour and 16 GB, so each cell is stored as soon as it is measured.
"""

from dataclasses import replace

from harness.rows import Entry

from .gfops import column

LONG = True
WHOLE = column(16384)
ROWS: list[Entry] = [replace(WHOLE, cases=[case], part=case.label) for case in WHOLE.cases]
