"""Reorder intervals behind a site, by trying each power of two."""

import math

import numpy as np

from locinv_conic.problems.base import Floats

# Intervals are tried at about these powers of two, in years. The first stands in for 0.
EXPONENTS = np.append(-80, np.arange(-24, 17))


def powers_of_two(base_period: float) -> Floats:
    return base_period * 2.0 ** (EXPONENTS - round(math.log2(base_period)))


def behind_site(setup: Floats, demand: Floats, own: Floats, at_site: float, t: Floats) -> Floats:
    """Each customer's least cost at each of the site's intervals `t`, on a new last axis."""
    ordering, half = setup[..., None] / t, demand[:, None] * t / 2
    shorter = np.minimum.accumulate(ordering + (own[:, None] - at_site) * half, axis=-1)
    longer = np.minimum.accumulate((ordering + own[:, None] * half)[..., ::-1], axis=-1)[..., ::-1]
    return np.where(demand[:, None] > 0, np.minimum(shorter + at_site * half, longer), 0.0)
