"""One matrix entry from its text. An entry is read exactly or refused: nothing is rounded."""

import re
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .digits import excerpt, parse_int

Number = int | Fraction

_MINUS = str.maketrans(dict.fromkeys("\u2212\u2013\u2010\u2011\uff0d", "-"))
_FRACTION = re.compile(r"([+-]?\d+) ?/ ?([+-]?\d+)")
_DECIMAL = re.compile(r"([+-]?)(?=[.,]?\d)(\d*)(?:[.,](\d*))?(?:[eEdD]([+-]?\d+))?")
# Thousands are marked in a way that cannot be a decimal mark: by a space or an apostrophe, by a
# point or a comma that occurs twice, or by one of these two before the other.
_GROUPED = re.compile(
    r"(?P<whole>[+-]?[1-9]\d{0,2}(?P<mark>[.,'\u2019_\u00a0\u2009\u202f])\d{3}(?:(?P=mark)\d{3})*)"
    r"(?P<zeros>(?!(?P=mark))[.,]0+)?"
)
_ONE_MARK = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_PRINTF_G = re.compile(r"[+-]?\d\.\d{5}e\+\d\d")
_TRUTH = {"true": 1, "false": 0}
_LARGEST_EXPONENT = 1000
# Spreadsheets save numbers from here on in scientific notation, with the last digits dropped.
_SPREADSHEET_ROUNDS = 10**11


def parse_entry(text: str) -> Number:
    """An integer, a fraction `a/b`, or a whole number in decimal or scientific notation."""
    if text.isdecimal() or (text[1:].isdecimal() and text[0] in "+-"):
        return parse_int(text)
    if not text:
        raise ValueError("the entry is empty; write 0 for zero")
    plain = text.translate(_MINUS)
    if match := _FRACTION.fullmatch(plain):
        denominator = parse_int(match[2])
        if denominator == 0:
            raise ValueError(f"{excerpt(text)} has a zero denominator")
        value = Fraction(parse_int(match[1]), denominator)
        return value.numerator if value.denominator == 1 else value
    if match := _DECIMAL.fullmatch(plain):
        return _whole_number(match)
    if match := _GROUPED.fullmatch(plain):
        return parse_int(match["whole"].replace(match["mark"], ""))
    if plain.lower() in _TRUTH:
        return _TRUTH[plain.lower()]
    raise ValueError(f"{excerpt(text)} is not an integer or a fraction")


def _whole_number(match: re.Match[str]) -> int:
    sign, whole, decimals, exponent = match.groups("")
    shown = excerpt(match[0])
    digits = parse_int(whole + decimals)
    power = parse_int(exponent or "0")
    if abs(power) > _LARGEST_EXPONENT:
        raise ValueError(f"the exponent of {shown} is beyond {_LARGEST_EXPONENT}")
    shift = power - len(decimals)
    if shift <= 0:
        value, rest = divmod(digits, 10**-shift)
        if rest:
            advice = "write a fraction as a/b"
            if may_mark_thousands(match[0]):
                advice += ", and thousands without a separator"
            raise ValueError(f"{shown} is not an integer; {advice}")
    else:
        value = digits * 10**shift
        if digits > 9 and (value >= _SPREADSHEET_ROUNDS or _PRINTF_G.fullmatch(match[0])):
            raise ValueError(f"{shown} may have been rounded; save the number with all its digits")
    return int(-value if sign == "-" else value)


def may_mark_thousands(text: str) -> bool:
    """Whether `text` is like 1.000 or 1,000, which is one or a thousand by the writer's locale."""
    return _ONE_MARK.fullmatch(text.translate(_MINUS)) is not None


def ambiguous_mark(text: str) -> ValueError:
    return ValueError(
        f"{excerpt(text)} is ambiguous: its mark may be a decimal mark or separate thousands; "
        "write the integer without it"
    )


def to_array(values: Sequence[Number]) -> NDArray[Any]:
    """A vector of `int64` if every value fits, else of `int` objects, else of `Fraction`s."""
    if Fraction in set(map(type, values)):
        return np.array([Fraction(value) for value in values], dtype=object)
    try:
        return np.array(values, dtype=np.int64)
    except OverflowError:
        return np.array(values, dtype=object)


def narrowed(array: NDArray[Any]) -> NDArray[Any]:
    """An array of Python numbers in the type that `to_array` would choose."""
    if array.dtype != object:
        return array
    values = [x.numerator if x.denominator == 1 else x for x in array.flat]
    return to_array(values).reshape(array.shape)


_NOT_PLAIN = re.compile(r"[^0-9+\- \t,;|\n]|[0-9]{19}")


def plain_integers(lines: Sequence[str], separator: str | None) -> NDArray[np.int64] | None:
    """Lines of equally many integers of up to 18 digits, parsed in C. None for all else."""
    if not lines or _NOT_PLAIN.search("\n".join(lines)):
        return None
    try:
        table = np.loadtxt(lines, dtype=np.int64, delimiter=separator, comments=None, ndmin=2)
    except ValueError:
        return None
    return table if len(table) == len(lines) else None
