"""Schemes as formulas, in plain text and in LaTeX.

Invariant: the formulas are the scheme's programs line by line, so they show the additions that
are counted. Subscripts start at 1.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from .._files.digits import format_number
from ._coefficients import Coefficient, Laurent, Rational, signed_sum, terms_of
from ._problem import Problem, sides
from ._program import Form, Program, Programs


@dataclass(frozen=True)
class Notation:
    """How to spell the parts of a formula."""

    subscript: str
    wide_subscript: str
    of_product: str
    fraction: str
    power: str
    symbol: str
    scale: str
    times: str
    equals: str

    def name(self, letter: str, *indices: int, wide: bool = False) -> str:
        joiner = self.wide_subscript if wide else ""
        return self.subscript.format(letter, joiner.join(str(i + 1) for i in indices))

    def variables(self, problem: Problem, operand: int, *, transposed: bool = False) -> list[str]:
        """The names of the entries of A, B or C."""
        letter = "abc"[operand]
        if not problem.shapes:
            return [self.name(letter, i) for i in range(problem.sizes[operand])]
        names = []
        for number, shape in enumerate(problem.shapes, 1):
            rows, columns = sides(shape, operand)
            mark = self.of_product.format(number) if len(problem.shapes) > 1 else ""
            names += [
                self.name(letter, *((j, i) if transposed else (i, j)), wide=max(shape) > 9) + mark
                for i in range(rows)
                for j in range(columns)
            ]
        return names

    def _monomial(self, power: int, value: Rational, name: str) -> tuple[bool, str]:
        size = max(value, -value)
        number = format_number(size.numerator)
        if size.denominator > 1:
            number = self.fraction.format(number, format_number(size.denominator))
        symbol = {0: "", 1: self.symbol}.get(power, self.power.format(power))
        parts = ("" if size == 1 and (symbol or name) else number, symbol, name)
        return value < 0, self.scale.join(filter(None, parts))

    def _term(self, coefficient: Coefficient, name: str) -> tuple[bool, str]:
        terms = terms_of(coefficient)
        if isinstance(coefficient, Laurent) and len(terms) > 1:
            inside = signed_sum(self._monomial(*term, "") for term in terms)
            return False, f"({inside}){self.scale}{name}"
        return self._monomial(*terms[0], name)

    def form(self, form: Form, names: Sequence[str]) -> str:
        """A sum, led by a positive term if it has one."""
        terms = [self._term(form[index], names[index]) for index in sorted(form)]
        lead = next((i for i, (negative, _) in enumerate(terms) if not negative), 0)
        return signed_sum(terms[lead : lead + 1] + terms[:lead] + terms[lead + 1 :])

    def factor(self, form: Form, names: Sequence[str]) -> str:
        text = self.form(form, names)
        return text if list(form.values()) == [1] else f"({text})"

    def _steps(self, program: Program, names: list[str], letter: str) -> Iterator[str]:
        """A line for each step, whose name joins `names`."""
        for number, step in enumerate(program.steps):
            names.append(self.name(letter, number))
            yield names[-1] + self.equals + self.form(step, names)

    def formulas(self, problem: Problem, programs: Programs, *, mixed: bool = False) -> list[str]:
        """The bilinear algorithm. With `mixed`, both factors range over A and then B."""
        u, v, outputs = programs[0], programs[1], programs[2].transposed
        a, b, c = (self.variables(problem, operand) for operand in range(3))
        if mixed:
            a, b = a + b, a + b
        lines = [*self._steps(u, a, "s"), *self._steps(v, b, "t")]
        products = [self.name("p", i) for i in range(outputs.size)]
        for name, x, y in zip(products, u.rows, v.rows, strict=True):
            lines.append(name + self.equals + self.factor(x, a) + self.times + self.factor(y, b))
        lines += self._steps(outputs, products, "u")
        for name, row in zip(c, outputs.rows, strict=True):
            lines.append(name + self.equals + self.form(row, products))
        return lines

    def trilinear(self, problem: Problem, programs: Programs) -> list[str]:
        """The terms of trace(ABC), one for each product."""
        names = [self.variables(problem, t, transposed=t == 2) for t in range(3)]
        return [
            self.times.join(map(self.factor, forms, names))
            for forms in zip(*(program.expanded for program in programs), strict=True)
        ]


PLAIN = Notation("{}{}", "_", "[{}]", "{}/{}", "λ^{}", "λ", "*", " * ", " = ")
LATEX = Notation(
    "{}_{{{}}}",
    ",",
    "^{{({})}}",
    r"\tfrac{{{}}}{{{}}}",
    r"\lambda^{{{}}}",
    r"\lambda",
    " ",
    r" \, ",
    " &= ",
)


def aligned(lines: Sequence[str]) -> str:
    return "\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}"
