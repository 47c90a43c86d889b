"""Effective Gfops at n = 16384.

It takes about a quarter of an hour and 16 GB.
"""

from harness.rows import Entry

from .gfops import column

LONG = True
ROWS: list[Entry] = [column(16384)]
