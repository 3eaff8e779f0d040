"""Cases whose answer is enumerated: each feature at work, and each one switched off."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from locinv_conic.comparator import studies
from locinv_conic.comparator.checks import Case
from locinv_conic.comparator.closed_forms import DISTANCE, MEAN, NAMES, SD, places, problem_with
from locinv_conic.comparator.enumeration import optimum

_SITES = places(3).assign(fixed_cost=[500.0, 900.0, 300.0], lead_time=[4.0, 3.0, 5.0])
_PAIR = _SITES[:2]
_MEANS, _SDS = np.array([MEAN, MEAN[::-1] * [1, 2, 0.1, 1]]), np.array([SD, SD[::-1] / 2])
_SIGNED = np.array(
    [[1, -0.5, 0.3, 0], [-0.5, 1, 0.2, -0.4], [0.3, 0.2, 1, 0.1], [0, -0.4, 0.1, 1]], dtype=float
)


def cases() -> Iterator[Case]:
    for name, changes in features().items():
        problem = network(**changes)
        yield Case(name, "enumeration", problem, optimum(problem))
    for name, changes, expected in _switched_off():
        yield Case(name, "reduction", network(**{"sites": _PAIR} | changes), expected)


def network(**changes: Any) -> Any:
    return problem_with(**{"sites": _SITES} | changes)


def features() -> dict[str, dict[str, Any]]:
    """Changes to the network, each of which moves its optimum."""
    products, scenarios = _layers("product"), _scenarios(probability=[0.7, 0.3])
    lanes = np.where(DISTANCE[:, :3] > 10, np.inf, 0.05 * DISTANCE[:, :3][:, ::-1])
    return {
        "Model 1": {},
        "lanes and site status": {
            "lanes": lanes,
            "transport_rate": None,
            "sites": _SITES.assign(status=["open", "candidate", "closed"]),
        },
        "min_sites and serve_own_site": {
            "sites": _SITES.assign(name=["A", "C", "B"]),
            "min_sites": 3,
            "serve_own_site": True,
        },
        "max_sites": {"max_sites": 1},
        "max_distance": {"max_distance": 7.0},
        "throughput": {"throughput": 8000},
        "max_customers": {"max_customers": 2},
        "Model 2: capacity": {"capacity": 260},
        "Model 3: correlation of both signs": {"capacity": 260, "correlation": _SIGNED},
        "Model 4: uncertain lead times": {
            "capacity": 280,
            "demand_correlation": 0.3,
            "lead_time_sd": 0.7,
        },
        "Model 5: products": {**products, "capacity": 410},
        "Model 6: correlated products": {**products, "capacity": 410, "product_correlation": 0.5},
        "tooling costs": {**products, "tooling_cost": 250},
        "scenarios": scenarios,
        "periods with capacity": {**_scenarios(weight=[1.0, 0.8]), "capacity": 260},
        "fixed_assignment": {
            **scenarios,
            "lanes": 0.07 * np.array([[DISTANCE[:, :3]], [DISTANCE[:, [1, 0, 2]]]]),
            "transport_rate": None,
            "fixed_assignment": True,
        },
        "max_regret": {**_scenarios(probability=[0.95, 0.05]), "max_regret": 0.1},
        "concave costs": {
            "working_inventory_cost": {"scale": 60, "power": 0.8},
            "safety_stock_cost": {"points": [[40, 200], [150, 420], [300, 500]]},
        },
        **studies.features(),
    }


def _switched_off() -> Iterator[tuple[str, dict[str, Any], float]]:
    """The later model is solved, and the earlier one enumerated."""

    def enumerated(**changes: Any) -> float:
        return optimum(network(**{"sites": _PAIR} | changes))

    two, three = {"capacity": 260}, {"capacity": 260, "demand_correlation": 0.3}
    four = three | {"lead_time_sd": 0.4}
    yield "Model 2 with ample capacity is Model 1", {"capacity": 5000}, enumerated()
    yield "Model 3 uncorrelated is Model 2", two | {"correlation": np.eye(4)}, enumerated(**two)
    yield (
        "Model 4 with sure lead times is Model 3",
        three | {"lead_time_sd": 0},
        enumerated(**three),
    )

    idle = np.array([[1.0], [0.0]])
    lone = four | _layers("product", _MEANS * idle, _SDS * idle)
    yield "Model 5 with one product in demand is Model 4", lone, enumerated(**four)
    # One safety stock is the sum of two only if all of their demands move in step.
    five = _layers("product") | {"capacity": 560, "demand_correlation": 1.0}
    six = five | {"product_correlation": 1.0}
    yield "Model 6 with nothing to pool is Model 5", six, enumerated(**five)

    equal = _scenarios(probability=[0.7, 0.3]) | _layers("scenario", _MEANS[[0, 0]], _SDS[[0, 0]])
    yield "equal scenarios are one", equal | two, enumerated(**two)

    free = {"sites": _PAIR.assign(fixed_cost=0.0)}
    alone = [places(4).assign(demand=m, demand_sd=s) for m, s in zip(_MEANS, _SDS, strict=True)]
    apart = sum(enumerated(customers=customers, **free) for customers in alone)
    yield "unlinked products separate", _layers("product") | free, apart


def _layers(layer: str, means: np.ndarray = _MEANS, sds: np.ndarray = _SDS) -> dict[str, Any]:
    rows = {"customer": NAMES * 2, layer: np.repeat(["first", "second"], 4)}
    demand = pd.DataFrame({**rows, "demand": means.ravel(), "demand_sd": sds.ravel()})
    return {"customers": places(4), "demand": demand}


def _scenarios(**weights: list[float]) -> dict[str, Any]:
    table = pd.DataFrame({"name": ["first", "second"], **weights})
    return {**_layers("scenario"), "scenarios": table}
