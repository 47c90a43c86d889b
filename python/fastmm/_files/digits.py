"""Decimal text to and from integers of any size.

Python refuses `int(text)` and `str(n)` beyond `sys.get_int_max_str_digits()` digits, because its
own conversions are quadratic. These split the number in halves instead (Brent and Zimmermann,
Modern Computer Arithmetic, section 1.7), and never touch that process-wide setting.
"""

import decimal
import re
from fractions import Fraction

# The limit cannot be set below 640 digits, and 2^1990 < 10^600.
_SAFE_DIGITS = 600
_SAFE_BITS = 1990

_INTEGER = re.compile(r"[+-]?\d+")
_EXACT = decimal.Context(prec=decimal.MAX_PREC, Emax=decimal.MAX_EMAX, traps=[decimal.Inexact])


def parse_int(text: str) -> int:
    """The integer written as an optional sign and decimal digits; `ValueError` for all else."""
    if not _INTEGER.fullmatch(text):
        raise ValueError(f"{excerpt(text)} is not an integer")
    if len(text) <= _SAFE_DIGITS:
        return int(text)
    magnitude = _join(text.lstrip("+-"), {})
    return -magnitude if text[0] == "-" else magnitude


def _join(digits: str, tens: dict[int, int]) -> int:
    if len(digits) <= _SAFE_DIGITS:
        return int(digits)
    half = len(digits) // 2
    if half not in tens:
        tens[half] = 10**half
    return _join(digits[:-half], tens) * tens[half] + _join(digits[-half:], tens)


def format_number(value: int | Fraction) -> str:
    """An integer in decimal, or a fraction as `a/b`."""
    if isinstance(value, Fraction):
        top = format_number(value.numerator)
        return top if value.denominator == 1 else f"{top}/{format_number(value.denominator)}"
    if value.bit_length() <= _SAFE_BITS:
        return str(value)
    return "-" * (value < 0) + format(_to_decimal(abs(value), value.bit_length(), {}), "f")


def _to_decimal(value: int, bits: int, twos: dict[int, decimal.Decimal]) -> decimal.Decimal:
    if bits <= _SAFE_BITS:
        return decimal.Decimal(value)
    half = bits // 2
    if half not in twos:
        twos[half] = _EXACT.power(2, half)
    high = _to_decimal(value >> half, bits - half, twos)
    return _EXACT.fma(high, twos[half], _to_decimal(value & ((1 << half) - 1), half, twos))


def excerpt(text: str) -> str:
    """`text` in quotes, cut to fit in a one-line message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")
