"""Find the limits on norms that a user's SCIP model states."""

from collections.abc import Iterator

import numpy as np
from pyscipopt import Model
from scipy import sparse

from cuts._arrays import Concave, Floats
from cuts.detection import Detector, Linear, sum_under
from cuts.scip.expressions import LOGARITHM, Expression, nonpositive_expressions
from cuts.structure import Affine, Limit, Norm, total

# Of the largest coefficient: what is left when terms that were written apart cancel.
_NOISE = 1e-11
# Beyond this many variables in products, the eigendecomposition is too slow.
_MOST_CROSSED = 1000

Products = dict[tuple[int, ...], float]


def detector_of(model: Model) -> Detector:
    """Of the model's bounds and its plain linear constraints."""
    variables = model.getVars()
    column_of = {variable.ptr(): k for k, variable in enumerate(variables)}
    starts, columns, values, sides = [0], [], [], []
    for constraint in model.getConss(transformed=False):
        if constraint.isLinear() and constraint.isChecked() and not constraint.isModifiable():
            row = [
                column_of.get(variable.ptr()) for variable in model.getConsVars(constraint) or ()
            ]
            if row and None not in row:
                columns += row
                values += model.getConsVals(constraint)
                starts.append(len(columns))
                sides.append((model.getLhs(constraint), model.getRhs(constraint)))
    matrix = sparse.csr_array((values, columns, starts), (len(sides), len(variables)), dtype=float)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    bounds = [(x.getLbOriginal(), x.getUbOriginal()) for x in variables]
    integer = np.array([x.vtype() in ("BINARY", "INTEGER") for x in variables], dtype=bool)
    return Detector(Linear(*_pairs(bounds, model), integer, matrix, *_pairs(sides, model)))


def limits_in(model: Model, detector: Detector) -> Iterator[Limit]:
    for expression in nonpositive_expressions(model):
        read = _sum_of_curves if expression.curves else _cone
        if (limit := read(expression, detector)) and any(len(n.columns) > 1 for n in limit.norms):
            has_tails = any(norm.tails for norm in limit.norms)
            yield limit._replace(family="correlated" if has_tails else "polymatroid")


def _pairs(pairs: list[tuple[float, float]], model: Model) -> tuple[Floats, Floats]:
    given = np.array(pairs, dtype=float).reshape(-1, 2)
    lower, upper = np.where(np.abs(given) < model.infinity(), given, np.copysign(np.inf, given)).T
    return lower, upper


def _parts(expression: Expression) -> tuple[Affine, Products]:
    terms = {columns: value for columns, value in expression.monomials.items() if value}
    linear = {columns[0]: value for columns, value in terms.items() if len(columns) == 1}
    arrays = np.array(list(linear), dtype=np.int64), np.array(list(linear.values()), dtype=float)
    return Affine(*arrays, terms.get((), 0.0)), {k: v for k, v in terms.items() if len(k) == 2}


def _sum_of_curves(expression: Expression, detector: Detector) -> Limit | None:
    """linear + Σ multiples of roots, powers and logarithms ≤ 0."""
    (linear, products), norms = _parts(expression), []
    for multiple, exponent, argument in expression.curves:
        norm = _norm(*_parts(argument), detector)
        if norm is None or products or multiple <= 0:
            return None
        if exponent != 0.5:
            if norm.tails or (exponent == LOGARITHM and norm.offset <= 0):
                return None
            norm = norm._replace(function=np.log if exponent == LOGARITHM else _power(exponent))
        norms.append(norm.times(multiple))
    return Limit(tuple(norms), linear.times(-1.0))


def _power(exponent: float) -> Concave:
    return lambda sums: sums**exponent


def _cone(expression: Expression, detector: Detector) -> Limit | None:
    """A quadratic that says: a sum of squares is at most head² − side²."""
    for head, side in _heads(_parts(expression)[1], detector):
        rest = Expression().add(expression).add(_square(head)).add(_square(side), -1.0)
        for columns, value in rest.monomials.items():
            if abs(value) <= _NOISE * abs(expression.monomials.get(columns, 0.0)):
                rest.monomials[columns] = 0.0
        if norm := _norm(*_parts(rest), detector):
            tails = (*norm.tails, side) if len(side.columns) else norm.tails
            return Limit((norm._replace(tails=tails),), head)
    return None


def _heads(products: Products, detector: Detector) -> Iterator[tuple[Affine, Affine]]:
    """Terms that are never negative, and whose square the quadratic may subtract."""
    negative, none = [key for key, value in products.items() if value < 0], Affine.number(0.0)
    free = [key for key in negative if not detector.binary[list(key)].all()]
    if len(free) == 1 and (detector.lower[list(free[0])] >= 0).all():
        half = np.sqrt(-products[free[0]]) / 2
        left, right = (Affine.of(column, half) for column in free[0])
        yield total(left, right), total(left, right.times(-1.0))
    # (b − μ·y)², multiplied out. A row of the model must say that b − μ·y is not negative.
    crossed = next((key for key in negative if key[0] != key[1]), None)
    for room in detector.rooms(crossed[0]) if crossed else ():
        pair = room.values[np.isin(room.columns, crossed or ())]
        if crossed and len(pair) == 2 and pair.prod() > 0:
            yield room.times(np.sqrt(-products[crossed] / (2 * pair.prod()))), none


def _square(term: Affine) -> Expression:
    linear = Expression.term((), term.constant)
    linear.monomials |= {(k,): v for k, v in zip(term.columns.tolist(), term.values, strict=True)}
    return linear.times(linear)


def _norm(linear: Affine, products: Products, detector: Detector) -> Norm | None:
    """The root of a polynomial, or less, if that is squares plus a nonnegative sum of binaries."""
    crossed = sorted({column for key in products if key[0] != key[1] for column in key})
    place = {column: k for k, column in enumerate(crossed)}
    sums, tails = [linear], []
    for (column, _), value in products.items():
        if column not in place and detector.binary[column]:
            sums.append(Affine.of(column, value))
        elif column not in place:
            if value < 0:
                return None
            tails.append(Affine.of(column, np.sqrt(value)))
    if crossed:
        if (factors := _factors(products, place)) is None:
            return None
        tails += [Affine(np.array(crossed), row) for row in factors]
    # The sum alone may be negative, as when (1 − y)² has been multiplied out.
    squares = detector.norm(tails)
    under = _in_binaries(detector.resolved(total(*sums, sum_under(squares))), detector)
    if under is None or _can_be_negative(under):
        return None
    return detector.minorant(detector.split(detector.norm(squares.tails, under)), {})


def _can_be_negative(term: Affine) -> bool:
    least = term.constant + term.values[term.values < 0].sum()
    return bool(least < -1e-14 * np.abs(term.values).sum())


def _factors(products: Products, place: dict[int, int]) -> Floats | None:
    """Rows whose squares add up to the products of these columns, if there are any such."""
    if len(place) > _MOST_CROSSED:
        return None
    matrix = np.zeros((len(place), len(place)))
    for (first, second), value in products.items():
        if first in place:
            matrix[place[first], place[second]] += value
    values, vectors = np.linalg.eigh((matrix + matrix.T) / 2)
    if values[0] < -1e-13 * len(place) * values[-1]:
        return None
    kept = values > _NOISE * values[-1]
    return (vectors[:, kept] * np.sqrt(values[kept])).T


def _in_binaries(term: Affine, detector: Detector) -> Affine | None:
    """A term in binaries that is never larger: each other variable gives way to its floor."""
    is_binary = detector.binary[term.columns]
    parts = [Affine(term.columns[is_binary], term.values[is_binary], term.constant)]
    for column, value in zip(term.columns[~is_binary], term.values[~is_binary], strict=True):
        least = detector.least(Affine.of(column, value))
        floor = next(detector.floors(column), None) if value > 0 else None
        if floor is None and not np.isfinite(least):
            return None
        parts.append(Affine.number(least) if floor is None else floor.times(value))
    return total(*parts)
