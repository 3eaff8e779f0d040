"""Mixed-integer cone programs from outside location, each written in cvxpy in several ways."""

from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np

Deviation = Callable[[np.ndarray, Any, list], Any]


def _by_product(sigma: np.ndarray, y: Any, _: list) -> Any:
    return cp.norm(cp.multiply(sigma, y))


def _by_matrix(sigma: np.ndarray, y: Any, _: list) -> Any:
    return cp.norm2(np.diag(sigma) @ y)


def _by_cone(sigma: np.ndarray, y: Any, constraints: list) -> Any:
    risk, spread = cp.Variable(), cp.Variable(len(sigma))
    constraints += [spread == cp.multiply(sigma, y), cp.SOC(risk, spread)]
    return risk


def _by_quotient(sigma: np.ndarray, y: Any, constraints: list) -> Any:
    risk = cp.Variable(nonneg=True)
    constraints.append(cp.quad_over_lin(cp.multiply(sigma, y), risk) <= risk)
    return risk


def _with_factors(sigma: np.ndarray, y: Any, _: list) -> Any:
    """Another model than the rest: three common factors add to the items' own variances."""
    return cp.norm(cp.hstack([cp.multiply(sigma, y), _loadings(sigma) @ y]))


def _by_cholesky(sigma: np.ndarray, y: Any, _: list) -> Any:
    """The model with factors, given only by its covariance matrix."""
    covariance = np.diag(sigma**2) + _loadings(sigma).T @ _loadings(sigma)
    return cp.norm(np.linalg.cholesky(covariance).T @ y)


def _loadings(sigma: np.ndarray) -> np.ndarray:
    return 0.1 * sigma * np.random.default_rng(len(sigma)).uniform(-1, 1, (3, len(sigma)))


WAYS: dict[str, Deviation] = {
    "norm of a product": _by_product,
    "diagonal matrix": _by_matrix,
    "SOC on new variables": _by_cone,
    "quad_over_lin": _by_quotient,
    "with factors": _with_factors,
    "Cholesky factor": _by_cholesky,
}


def knapsack(deviation: Deviation, seed: int, items: int = 100) -> cp.Problem:
    rng, y = np.random.default_rng(seed), cp.Variable(items, boolean=True)
    mean, size = rng.uniform(1, 20, items), rng.uniform(1, 20, items)
    constraints = [size @ y <= 0.2 * size.sum()]
    risk = deviation(mean * rng.uniform(0.5, 2, items), y, constraints)
    return cp.Problem(cp.Maximize(mean @ y - 3 * risk), constraints)


def assignment(deviation: Deviation, seed: int, side: int = 14) -> cp.Problem:
    rng, y = np.random.default_rng(seed), cp.Variable((side, side), boolean=True)
    mean, sigma = rng.uniform(10, 30, side * side), rng.uniform(5, 30, side * side)
    constraints, flat = [cp.sum(y, axis=0) == 1, cp.sum(y, axis=1) == 1], cp.vec(y, order="C")
    risk = deviation(sigma, flat, constraints)
    return cp.Problem(cp.Minimize(mean @ flat + 3 * risk), constraints)


def shortest_path(deviation: Deviation, seed: int, side: int = 11) -> cp.Problem:
    """Across a grid, from one corner to the opposite one."""
    rng, nodes = np.random.default_rng(seed), np.arange(side * side).reshape(side, side)
    tails = np.append(nodes[:, :-1], nodes[:-1])
    heads = np.append(nodes[:, 1:], nodes[1:])
    leaving = np.eye(side * side)[:, tails] - np.eye(side * side)[:, heads]
    supply = (nodes.ravel() == 0) * 1.0 - (nodes.ravel() == nodes.max())
    y = cp.Variable(len(tails), boolean=True)
    constraints = [leaving @ y == supply]
    risk = deviation(rng.uniform(2, 20, len(tails)), y, constraints)
    return cp.Problem(cp.Minimize(rng.uniform(5, 15, len(tails)) @ y + 3 * risk), constraints)


def packing(deviation: Deviation, seed: int, items: int = 40, resources: int = 3) -> cp.Problem:
    """The most profit, if each resource must suffice with a probability of 99%."""
    rng, y = np.random.default_rng(seed), cp.Variable(items, boolean=True)
    constraints: list = []
    for mean in rng.uniform(10, 50, (resources, items)):
        risk = deviation(mean * rng.uniform(0.2, 0.8, items), y, constraints)
        constraints.append(mean @ y + 2.33 * risk <= 0.35 * mean.sum())
    return cp.Problem(cp.Maximize(rng.uniform(20, 60, items) @ y), constraints)


FAMILIES: dict[str, Callable[..., cp.Problem]] = {
    "mean-risk knapsack": knapsack,
    "mean-risk assignment": assignment,
    "mean-risk shortest path": shortest_path,
    "chance-constrained packing": packing,
}
# Sizes that plain SCIP solves in about a second.
SMALL: dict[str, dict[str, int]] = {
    "mean-risk knapsack": {"items": 15},
    "mean-risk assignment": {"side": 4},
    "mean-risk shortest path": {"side": 4},
    "chance-constrained packing": {"items": 10},
}
