"""A SCIP model's nonlinear constraints, read from its own text form.

PySCIPOpt gives the terms of quadratic constraints only, so it cannot show a square root.
"""

import re
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from pyscipopt import Constraint, Model

_CONSTRAINT = re.compile(r"^\s*\[nonlinear\] <c(\d+)>: (.*);$", re.MULTILINE)
_TOKEN = re.compile(r"<x\d+>|\d+\.?\d*(?:e[+-]?\d+)?|[a-z]+|\S")
_SIDES = re.compile(r"(?:\S+ <= )?(.*) [<>=]= \S+")
LOGARITHM = 0.0


class _UnreadableError(Exception):
    """An expression is none of those that the cuts could act on."""


@dataclass
class Expression:
    """A polynomial of degree 2 at most, plus multiples of concave functions of such polynomials.

    `monomials` are by their sorted columns. A curve is (multiple, exponent or LOGARITHM, argument).
    """

    monomials: dict[tuple[int, ...], float] = field(default_factory=lambda: defaultdict(float))
    curves: list[tuple[float, float, "Expression"]] = field(default_factory=list)

    @classmethod
    def term(cls, columns: tuple[int, ...], value: float) -> "Expression":
        return cls(defaultdict(float, {columns: value}))

    @property
    def number(self) -> float | None:
        is_number = not self.curves and not any(self.monomials)
        return self.monomials.get((), 0.0) if is_number else None

    def add(self, other: "Expression", factor: float = 1.0) -> "Expression":
        for columns, value in other.monomials.items():
            self.monomials[columns] += factor * value
        self.curves += [(factor * multiple, p, inner) for multiple, p, inner in other.curves]
        return self

    def times(self, other: "Expression") -> "Expression":
        for one, two in ((self, other), (other, self)):
            if (factor := one.number) is not None:
                return Expression().add(two, factor)
        degree = sum(max(map(len, part.monomials), default=0) for part in (self, other))
        if self.curves or other.curves or degree > 2:
            raise _UnreadableError
        product = Expression()
        for first, a in self.monomials.items():
            for second, b in other.monomials.items():
                product.monomials[tuple(sorted(first + second))] += a * b
        return product

    def raised(self, exponent: float | None) -> "Expression":
        if exponent in (1, 2):
            return self if exponent == 1 else self.times(self)
        if exponent is None or not 0 < exponent < 1:
            raise _UnreadableError
        return self.curved(exponent)

    def curved(self, exponent: float) -> "Expression":
        if self.curves:
            raise _UnreadableError
        return Expression(curves=[(1.0, exponent, self)])


def nonlinear_constraints(model: Model) -> Iterator[tuple[Constraint, Expression | None]]:
    """Each with its expression, if that can be read. Columns follow `model.getVars()`."""
    constraints = model.getConss(transformed=False)
    if not any(constraint.isNonlinear() for constraint in constraints):
        return
    first = model.getParam("write/genericnamesoffset")
    for number, text in _CONSTRAINT.findall(_text_of(model)):
        expression = None
        with suppress(_UnreadableError, RecursionError):
            expression = (
                _Parser(sides[1], first).whole() if (sides := _SIDES.fullmatch(text)) else None
            )
        yield constraints[int(number)], expression


def nonpositive_expressions(model: Model) -> Iterator[Expression]:
    """Expressions that are 0 or less in every solution."""
    for constraint, expression in nonlinear_constraints(model):
        for sign, side in ((1.0, model.getRhs(constraint)), (-1.0, model.getLhs(constraint))):
            if expression and constraint.isChecked() and not model.isInfinity(abs(side)):
                yield Expression.term((), -sign * side).add(expression, sign)


def _text_of(model: Model) -> str:
    """With generic names, since the user's may repeat or hold anything."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.cip"
        model.writeProblem(str(path), genericnames=True, verbose=False)
        return path.read_text(encoding="utf-8", errors="replace")


class _Parser:
    def __init__(self, text: str, first: int) -> None:
        self._tokens, self._first = ["", *reversed(_TOKEN.findall(text))], first

    def whole(self) -> Expression:
        expression = self._sum()
        self._expect("")
        return expression

    def _sum(self) -> Expression:
        result = Expression().add(self._product())
        while self._tokens[-1] in ("+", "-"):
            result.add(self._product())
        return result

    def _product(self) -> Expression:
        result = self._power()
        while self._takes("*"):
            result = result.times(self._power())
        return result

    def _power(self) -> Expression:
        if self._takes("+"):
            return self._power()
        if self._takes("-"):
            return Expression().add(self._power(), -1.0)
        base = self._atom()
        return base.raised(self._power().number) if self._takes("^") else base

    def _atom(self) -> Expression:
        token = self._tokens[-1]
        if token.startswith("<x") or token[:1].isdigit():
            self._tokens.pop()
            is_column = token[0] == "<"
            columns = (int(token[2:-1]) - self._first,) if is_column else ()
            return Expression.term(columns, 1.0 if is_column else float(token))
        is_logarithm = self._takes("log")
        self._expect("(")
        inner = self._sum()
        self._expect(")")
        return inner.curved(LOGARITHM) if is_logarithm else inner

    def _takes(self, token: str) -> bool:
        return self._tokens[-1] == token and self._tokens.pop() == token

    def _expect(self, token: str) -> None:
        if not self._takes(token):
            raise _UnreadableError
