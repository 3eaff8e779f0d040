"""Small random cone programs with an answer by enumeration, to be written in any library.

Each has binaries y, one general integer k in 0..2, and one continuous w in [0, 1] that appears only
in the tails that hold it, so that its best value has a closed form or is found by a line search.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

SIZE = 7
KINDS = (
    *("plain", "constant", "complemented", "negative", "repeated"),
    *("factors", "dense", "cholesky", "tracking", "integer", "continuous"),
)
POINTS = np.array([(*y, k) for y in product([0.0, 1], repeat=SIZE) for k in range(3)])


@dataclass
class Deviation:
    """‖matrix · (y, k) + constants + w · on_w‖."""

    matrix: np.ndarray
    constants: np.ndarray
    on_w: np.ndarray

    def at(self, w):
        tails = POINTS @ self.matrix.T + self.constants + np.multiply.outer(w, self.on_w)
        return np.linalg.norm(tails, axis=1)


def deviation(kind, rng, unit):
    sigma = rng.uniform(0.5, 6, SIZE) * (rng.random(SIZE) < 0.9)
    matrix, constants = np.diag(np.append(sigma, 0))[:SIZE], np.zeros(SIZE)
    extra, constant, on_w = np.zeros((1, SIZE + 1)), 0.0, 0.0
    if kind == "complemented":
        constants = -sigma * (rng.random(SIZE) < 0.5)
    elif kind == "negative":
        matrix *= rng.choice([-1, 1], SIZE + 1)
        constants = rng.uniform(-3, 3, SIZE)
    elif kind == "dense":
        matrix[:, :SIZE] += rng.uniform(-0.6, 0.8, (SIZE, SIZE))
    elif kind in ("cholesky", "tracking"):
        loadings = rng.uniform(-1, 2, (SIZE, rng.choice([1, 2, SIZE])))
        matrix[:, :SIZE] = np.linalg.cholesky(np.diag(0.1 + sigma**2) + loadings @ loadings.T).T
        if kind == "tracking":
            constants, constant = rng.uniform(-2, 1, SIZE), 1.0
    elif kind == "constant":
        constant = rng.uniform(1, 5)
    elif kind == "repeated":
        extra[0, 0] = 3
    elif kind == "factors":
        extra[0, :SIZE] = rng.uniform(rng.choice([-2, 0]), 2, SIZE)
    elif kind == "integer":
        extra[0, SIZE] = rng.uniform(1, 4)
    elif kind == "continuous":
        on_w = rng.uniform(2, 8)
    parts = np.vstack([matrix, extra]), np.append(constants, constant), np.append(0 * sigma, on_w)
    return Deviation(*(unit * part for part in parts))


class RandomModel:
    """Minimise cost · (y, k) + w_cost · w + risk, with load · (y, k) + spread ≤ capacity."""

    def __init__(self, seed, risk_kind, spread_kind):
        rng = np.random.default_rng(seed)
        self.unit = unit = 10.0 ** rng.integers(-1, 3)
        self.cost, self.w_cost = unit * rng.uniform(-5, 1, SIZE + 1), -unit * rng.uniform(0, 3)
        self.load = unit * rng.uniform(rng.choice([-2, 0]), 8, SIZE + 1)
        self.risk = deviation(risk_kind, rng, unit)
        self.spread = deviation(spread_kind, rng, unit)
        self.capacity, self.least = unit * rng.uniform(8, 30), int(rng.integers(0, 4))

    def optimum(self):
        """Infinity if nothing is feasible."""
        room = self.capacity - POINTS @ self.load
        fixed, rate = self.spread.at(0.0), self.spread.on_w[-1]
        low = np.zeros(len(POINTS))
        high = np.minimum(np.sqrt(np.maximum(room**2 - fixed**2, 0)) / rate, 1) if rate else low + 1

        def total(w):
            return POINTS @ self.cost + self.w_cost * w + self.risk.at(w)

        for _ in range(40):
            left, right = (2 * low + high) / 3, (low + 2 * high) / 3
            falls = total(left) > total(right)
            low, high = np.where(falls, left, low), np.where(falls, high, right)
        feasible = (fixed <= room) & (POINTS[:, :SIZE].sum(axis=1) >= self.least)
        return total(low)[feasible].min(initial=np.inf)
