"""A network small enough to try every assignment, priced from the textbook formula."""

from itertools import product

import numpy as np
import pandas as pd

import locinv_conic as lc

X = np.array([0.0, 2, 9, 11, 20])
DEMAND = np.array([10.0, 6, 8, 12, 7])
VARIANCE = np.array([9.0, 30, 4, 50, 16])
SITE_X, FIXED = np.array([1.0, 10, 19]), np.array([30.0, 35, 25])
SITES = ("West", "Middle", "East")
CUSTOMERS = ("a", "b", "c", "d", "e")


def line(sites=SITES, customers=CUSTOMERS, money=1.0, **settings):
    """Five customers and three sites on a line. All three sites open in the optimum."""
    given = {
        "customers": pd.DataFrame(
            {"name": customers, "x": X, "y": 0, "demand": DEMAND, "demand_variance": VARIANCE}
        ),
        "sites": pd.DataFrame({"name": sites, "x": SITE_X, "y": 0, "fixed_cost": money * FIXED}),
        "days_per_year": 1,
        "holding_cost": 2 * money,
        "order_cost": 4 * money,
        "transport_rate": money,
        "safety_factor": 1.5,
    }
    return lc.Instance.from_tables(**given | settings)


def least(extra=lambda site_of: 0.0):
    """The optimum of `line()`, with `extra(site_of)` added to each design's cost."""
    totals = []
    for site_of in map(np.array, product(range(3), repeat=5)):
        transport = DEMAND @ abs(X - SITE_X[site_of])
        working = np.sqrt(2 * 4 * 2 * np.bincount(site_of, DEMAND)).sum()
        safety = 2 * 1.5 * np.sqrt(np.bincount(site_of, VARIANCE)).sum()
        fixed = FIXED[np.unique(site_of)].sum()
        totals.append(fixed + transport + working + safety + extra(site_of))
    return min(totals)


def forbid(rule):
    return lambda site_of: np.inf if rule(site_of) else 0.0
