"""The coefficients of an affine cvxpy expression."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.add_expr import AddExpression
from cvxpy.atoms.affine.binary_operators import DivExpression, MulExpression
from cvxpy.atoms.affine.unary_operators import NegExpression
from scipy import sparse

from locinv_conic.errors import InputError
from locinv_conic.model.choices import Choice
from locinv_conic.model.linear import Cost, Own

# What each entry of a node stands for, if the node is a variable.
Meanings = Callable[[Any], Sequence[Choice | Own] | None]

_UNDERSTOOD = ("boolean", "integer", "nonneg", "nonpos", "bounds")


class NotLinearError(Exception):
    """An expression is not affine, or a variable has more to it than bounds and wholeness."""


def linear_entries(expression: Any, meanings: Meanings) -> list[Cost]:
    """Each entry of an expression as terms and a constant, with parameters as they are now."""
    if not expression.is_affine() or expression.is_complex():
        raise NotLinearError
    if expression.size > 1:
        return _by_gradient(expression, meanings)
    # cvxpy takes a millisecond for the gradient of each atom, so sums are taken apart here.
    terms: dict[Choice | Own, float] = defaultdict(float)
    constant, pending = 0.0, [(expression, 1.0)]
    while pending:
        node, factor = pending.pop()
        if found := meanings(node):
            terms[found[0]] += factor
        elif node.is_constant():
            constant += factor * _scalar(node)
        elif parts := _parts(node):
            pending += [(part, factor * weight) for part, weight in reversed(parts)]
        else:
            (entry,) = _by_gradient(node, meanings)
            constant += factor * entry.constant
            for variable, value in entry.terms.items():
                terms[variable] += factor * value
    return [Cost({variable: value for variable, value in terms.items() if value}, constant)]


def own_entries(variable: Any, stated: tuple[float, float] | None) -> list[Own]:
    """The entries of a variable in cvxpy's order, within its own bounds and those `stated`."""
    given = {name: value for name, value in variable.attributes.items() if _is_set(value)}
    if any(
        name not in _UNDERSTOOD or (name != "bounds" and given[name] is not True) for name in given
    ):
        raise NotLinearError
    limits = [stated, given.get("bounds"), variable.bounds]
    limits += [(0, 1)] * ("boolean" in given) + [(0, None)] * ("nonneg" in given)
    limits += [(None, 0)] * ("nonpos" in given)
    lower, upper = np.full(variable.shape, -np.inf), np.full(variable.shape, np.inf)
    for low, high in filter(None, limits):
        if any(isinstance(side, cp.Expression) or sparse.issparse(side) for side in (low, high)):
            raise NotLinearError
        lower = lower if low is None else np.maximum(lower, low)
        upper = upper if high is None else np.minimum(upper, high)
    bounds = zip(np.ravel(lower, "F").tolist(), np.ravel(upper, "F").tolist(), strict=True)
    name, is_whole = repr(variable.name()), "boolean" in given or "integer" in given
    return [Own((variable.id, k), name, *pair, is_whole) for k, pair in enumerate(bounds)]


def is_plain_binary(variable: Any) -> bool:
    given = [name for name, value in variable.attributes.items() if _is_set(value)]
    return given == ["boolean"] and variable.bounds is None


def _is_set(attribute: Any) -> bool:
    return attribute is not None and attribute is not False


def _parts(node: Any) -> list[tuple[Any, float]]:
    """A scalar as a weighted sum of scalars, if it is written as one."""
    if any(argument.size > 1 for argument in node.args):
        return []
    if isinstance(node, AddExpression | NegExpression):
        return [
            (argument, -1.0 if isinstance(node, NegExpression) else 1.0) for argument in node.args
        ]
    if isinstance(node, DivExpression):
        return [(node.args[0], float(np.divide(1.0, _scalar(node.args[1]))))]
    if isinstance(node, MulExpression):
        left, right = node.args
        return [(right, _scalar(left))] if left.is_constant() else [(left, _scalar(right))]
    return []


def _scalar(constant: Any) -> float:
    return float(_value(constant)[0])


def _value(expression: Any) -> np.ndarray:
    value = expression.value
    if value is None:
        raise InputError(f"A parameter in {expression!s:.200} has no value.")
    return np.ravel(value.toarray() if sparse.issparse(value) else value, "F")


def _by_gradient(expression: Any, meanings: Meanings) -> list[Cost]:
    """Differentiate a copy in which plain variables at 0 stand in for the user's."""
    stand_ins: dict[int, tuple[Any, Sequence[Choice | Own]]] = {}

    def swapped(node: Any) -> Any:
        if id(node) not in stand_ins and (found := meanings(node)):
            stand_ins[id(node)] = cp.Variable(node.shape, value=np.zeros(node.shape)), found
        if id(node) in stand_ins:
            return stand_ins[id(node)][0]
        return node.copy([swapped(argument) for argument in node.args]) if node.args else node

    copy = swapped(expression)
    entries = [Cost({}, constant) for constant in _value(copy).tolist()]
    gradients = {variable.id: gradient for variable, gradient in copy.grad.items()}
    for variable, found in stand_ins.values():
        gradient = gradients.get(variable.id, 0.0)
        slopes = sparse.coo_array(
            gradient if sparse.issparse(gradient) else np.atleast_2d(gradient)
        )
        for k, entry, value in zip(slopes.row, slopes.col, slopes.data.tolist(), strict=True):
            terms = entries[entry].terms
            terms[found[k]] = terms.get(found[k], 0.0) + value
    return entries
