"""The .exp format of Kauers and Moosbauer: a line (form in a)*(form in b)*(form in c) a product.

Subscripts start at 1, and cki stands for entry (i, k). The text is parsed, never evaluated.
"""

from __future__ import annotations

import re
from dataclasses import dataclass

from ..._files.digits import excerpt
from ..._files.document import Document
from .._coefficients import Coefficient, inverse
from .._native import Parts, parse_rational
from .._program import Form, accumulate, scaled
from .._scheme import Scheme
from .._text import PLAIN
from . import layout

_VARIABLE = r"([abc])(?:_?[\[{]?([0-9]{1,7}) ?[_,] ?([0-9]{1,7})[\]}]?|_?([0-9])([0-9]))(?![0-9])"
_TOKEN = re.compile(rf"{_VARIABLE}|[0-9]+(?:\.[0-9]+)?|\S", re.IGNORECASE)
_OPENING = re.compile(rf"(?<![a-z0-9]){_VARIABLE}", re.IGNORECASE)
_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", "×": "*", "·": "*", "⊗": "*"})
_DEEPEST = 50
# Until the shape is known, entry (i, j) has the index i·_STRIDE + j.
_STRIDE = 10**7


@dataclass(frozen=True)
class _Value:
    """A number times at most one form in each of a, b and c."""

    scale: Coefficient
    forms: dict[str, Form]


class _Parser:
    """Recursive descent over one line."""

    def __init__(self, line: str) -> None:
        self.tokens = list(_TOKEN.finditer(line.translate(_SIGNS)))[::-1]

    def peek(self) -> str:
        return self.tokens[-1][0] if self.tokens else ""

    def unexpected(self) -> ValueError:
        if not self.tokens:
            return ValueError("the line ends too soon")
        token = self.tokens[-1]
        return ValueError(f"unexpected {excerpt(token.string[token.start() :])}")

    def sum(self, depth: int) -> _Value:
        first = self.product(depth)
        if self.peek() not in ("+", "-"):
            return first
        terms = [first]
        while self.peek() in ("+", "-"):
            terms.append(self.product(depth))
        if len(first.forms) != 1 or any(term.forms.keys() != first.forms.keys() for term in terms):
            raise ValueError("a sum must be linear in one of a, b and c, with one product a line")
        (letter,) = first.forms
        form: Form = {}
        for term in terms:
            accumulate(form, term.forms[letter], term.scale)
        return _Value(1, {letter: form})

    def product(self, depth: int) -> _Value:
        value = self.factor(depth)
        while self.peek() not in ("", "+", "-", ")"):
            if self.peek()[0].isdigit():
                raise self.unexpected()
            operation = self.tokens.pop()[0] if self.peek() in ("*", "/") else "*"
            other = self.factor(depth)
            if operation == "/":
                if other.forms or not other.scale:
                    raise ValueError("only a non-zero number can divide")
                other = _Value(inverse(other.scale), {})
            if twice := value.forms.keys() & other.forms.keys():
                raise ValueError(f"two forms in {min(twice)} are multiplied")
            value = _Value(value.scale * other.scale, value.forms | other.forms)
        return value

    def factor(self, depth: int) -> _Value:
        sign = 1
        while self.peek() in ("+", "-"):
            sign *= -1 if self.tokens.pop()[0] == "-" else 1
        if self.peek() == "(":
            if depth > _DEEPEST:
                raise ValueError(f"brackets are nested more than {_DEEPEST} deep")
            self.tokens.pop()
            inside = self.sum(depth + 1)
            if self.peek() != ")":
                raise self.unexpected()
            self.tokens.pop()
            if len(inside.forms) != 1:
                return _Value(sign * inside.scale, inside.forms)
            # A number inside the brackets of one form stays with that form.
            return _Value(sign, {x: scaled(form, inside.scale) for x, form in inside.forms.items()})
        if self.peek()[:1].isdigit():
            return _Value(sign * parse_rational(self.tokens.pop()[0]), {})
        if not self.tokens or not self.tokens[-1][1]:
            raise self.unexpected()
        token = self.tokens.pop()
        i, j = (int(group) - 1 for group in token.groups()[1:] if group)
        if min(i, j) < 0:
            raise ValueError(f"subscripts start at 1, so there is no {token[0]}")
        return _Value(sign, {token[1].lower(): {i * _STRIDE + j: 1}})


def _product(line: str) -> list[Form]:
    parser = _Parser(line.strip().rstrip(",;+\t ").strip('"'))
    value = parser.sum(0)
    if parser.tokens:
        raise parser.unexpected()
    if missing := set("abc") - value.forms.keys():
        raise ValueError(f"the product has no form in {min(missing)}")
    return [value.forms["a"], value.forms["b"], scaled(value.forms["c"], value.scale)]


def _first_product(document: Document) -> int | None:
    """The first line with a variable; up to three lines of title may stand before it."""
    return next((i for i, line in enumerate(document.lines[:4]) if _OPENING.search(line)), None)


def recognise(document: Document) -> bool:
    return _first_product(document) is not None


def read(document: Document) -> Parts:
    products = []
    for index in range(_first_product(document) or 0, len(document.lines)):
        try:
            products.append(_product(document.lines[index]))
        except ValueError as error:
            raise document.error(index, str(error)) from None
    # A is m×k, B is k×n and the transposed C is n×m.
    shape = [1, 1, 1]
    for operand, forms in enumerate(zip(*products, strict=True)):
        for index in set().union(*forms):
            for axis, subscript in enumerate(divmod(index, _STRIDE), operand):
                shape[axis % 3] = max(shape[axis % 3], subscript + 1)
    rows = [
        [{i // _STRIDE * width + i % _STRIDE: c for i, c in form.items()} for form in forms]
        for forms, width in zip(zip(*products, strict=True), shape[1:] + shape[:1], strict=True)
    ]
    modulus = layout.declared_modulus(text for _, text in document.comments)
    return layout.assemble(shape, rows, modulus, transposed_c=True)


def write(scheme: Scheme, *, comment: bool) -> bytes:
    names = [PLAIN.variables(scheme.problem, t, transposed=t == 2) for t in range(3)]
    lines = [layout.modulus_comment(scheme)] * comment
    for forms in zip(*layout.published_rows(scheme, "exp", transposed_c=False), strict=True):
        factors = (
            PLAIN.form(form, letters).replace(" ", "") if form else f"0*{letters[0]}"
            for form, letters in zip(forms, names, strict=True)
        )
        lines.append("({})*({})*({})\n".format(*factors))
    return "".join(lines).encode()
