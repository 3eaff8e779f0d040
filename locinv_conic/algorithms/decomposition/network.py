"""A risk-pooling problem in the flat arrays that the kernels read."""

from typing import Any, NamedTuple, cast

import numpy as np

from locinv_conic.algorithms.decomposition.stock import Stock
from locinv_conic.problems.base import Bools, Floats, Ints
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.problems.pooling.concave import Curve, PiecewiseLinear
from locinv_conic.problems.pooling.data import Design


class Items(NamedTuple):
    """An *item* is a customer's demand for one product in one scenario; blocks are runs of them.

    The variance of a set is the sum of `diagonal` plus the square of its exposure to each factor.
    """

    block: Ints
    pool: Ints  # within the block
    mean: Floats
    diagonal: Floats
    first_loading: Ints
    factor: Ints  # numbered within the block
    loading: Floats
    factor_group: Ints  # the safety stock that each factor belongs to


class Network(NamedTuple):
    cost: Floats  # (J, items) transport, infinite where there is no lane
    fixed: Floats  # (J,)
    tooling: Floats  # (J, tools)
    tool_of: Ints  # (blocks,)
    weight: Floats  # (blocks,) of each one's scenario
    first_item: Ints  # (blocks + 1,)
    customer: Ints  # (items,)
    own_customer: Ints  # (J,)
    proportional: Bools  # (blocks,) variance is a multiple of the mean
    monotone: bool
    items: Items
    stock: Stock


def study_feature(problem: RiskPooling) -> str | None:
    """A feature of which the decomposition knows nothing, not even as a relaxation."""
    siting = problem.siting
    reasons = {
        "rules or minimum throughputs tie the sites together": (
            bool(siting.rules) or siting.min_throughput.any()
        ),
        "sites have sizes": bool(siting.sizes),
        "pools choose among suppliers": problem.supply is not None,
        "demand may be left unserved": problem.has_optional_demand,
        "stock is reviewed periodically": problem.review_period.any(),
        "products differ in volume": (problem.volume != 1).any(),
    }
    return next((reason for reason, applies in reasons.items() if applies), None)


def why_not_decomposable(problem: RiskPooling) -> str | None:
    """The feature that ties the blocks of a site together, if there is one."""
    scenarios, products, _, customers = problem.shape
    coupled = not _is_separable(problem)
    reasons = {
        "fixed_assignment ties a customer's assignments together": (
            (problem.same_site_in_scenarios and scenarios > 1)
            or (problem.same_site_for_products and products > 1)
        ),
        "max_regret limits the cost of all sites together": problem.max_regret is not None,
        "max_customers counts a customer once over several products": (
            products > 1 and (problem.siting.max_customers < customers).any()
        ),
        "tooling costs apply to products that share a limit or a safety stock": (
            problem.tooling_cost.any() and _width(problem) > 1
        ),
        "concave cost curves are combined with limits or correlation": (
            problem.has_curves and coupled
        ),
        "a scenario of weight 0 still has to fit the capacities": (
            problem.capacitated and not problem.weight.all()
        ),
    }
    return next((reason for reason, applies in reasons.items() if applies), study_feature(problem))


def network_of(problem: RiskPooling) -> Network:
    """Concave curves must be piecewise linear, with the same knots at every site."""
    scenarios, products, sites, _ = problem.shape
    width = _width(problem)
    s, p, customer = (np.ascontiguousarray(axis) for axis in np.nonzero(problem.needed))
    block, pool = np.divmod(s * products + p, width)
    first_item = np.searchsorted(block, np.arange(scenarios * products // width + 1))
    items = Items(block, pool, problem.mean[s, p, customer], *_covariance(problem, width))
    per_product = width == 1 and problem.tooling_cost.any()
    blocks = np.arange(len(first_item) - 1)
    return Network(
        cost=_lane_costs(problem),
        fixed=np.array(problem.siting.fixed_cost, dtype=float),
        tooling=np.array(problem.tooling_cost.T, float, order="C")
        if per_product
        else np.zeros((sites, 1)),
        tool_of=blocks % (products if per_product else 1),
        weight=np.repeat(problem.weight, products // width).astype(float),
        first_item=first_item,
        customer=customer,
        own_customer=np.array(problem.siting.own_customer, dtype=np.int64),
        proportional=np.array([_is_proportional(items, block == b) for b in blocks]),
        monotone=problem.monotone,
        items=items,
        stock=_stock(problem, width),
    )


def design_of(problem: RiskPooling, is_open: Bools, site_of: Ints) -> Design:
    """The design in which item k goes to site_of[k]."""
    full = np.full(problem.needed.shape, -1)
    full[problem.needed] = site_of
    return Design(is_open.copy(), full)


def _has_limits(problem: RiskPooling) -> bool:
    return bool(np.isfinite(_limits(problem)).any())


def _is_separable(problem: RiskPooling) -> bool:
    return problem.diagonal and not problem.joint_safety_stock and not _has_limits(problem)


def _width(problem: RiskPooling) -> int:
    return problem.shape[1] if problem.joint_safety_stock or _has_limits(problem) else 1


def _limits(problem: RiskPooling) -> Floats:
    """(J, S, 3), with infinity for a limit that nothing can reach."""
    siting = problem.siting
    daily = (siting.throughput / problem.days_per_year)[:, None]
    heads = np.floor(siting.max_customers)[:, None]
    return np.stack(
        [
            problem.binding_capacity.T,
            np.where(daily < problem.mean.sum(axis=(1, 2)), daily, np.inf),
            np.where(heads < problem.needed.any(axis=1).sum(axis=1), heads, np.inf),
        ],
        axis=2,
    )


def _lane_costs(problem: RiskPooling) -> Floats:
    parts = []
    for s, p in np.ndindex(problem.shape[:2]):
        cost, needed = problem.transport_cost(s, p), problem.needed[s, p]
        if problem.weight[s] != 1:
            np.multiply(cost, problem.weight[s], out=cost, where=np.isfinite(cost))
        parts.append(cost if needed.all() else cost[:, needed])
    return np.ascontiguousarray(parts[0] if len(parts) == 1 else np.hstack(parts))


def _covariance(problem: RiskPooling, width: int) -> tuple[Floats, Ints, Ints, Floats, Ints]:
    """The fields of `Items` from `diagonal` on."""
    needed, none = problem.needed, np.zeros(0, dtype=np.int64)
    across = problem.product_correlation if problem.joint_safety_stock else None
    if problem.correlation.independent and (across is None or across.independent):
        return (
            problem.variance[needed],
            np.zeros(needed.sum() + 1, np.int64),
            none,
            np.zeros(0),
            none,
        )
    from scipy import sparse

    diagonals: list[Floats] = []
    rows: list[Any] = []
    groups = problem.safety_groups
    for s in range(problem.shape[0]):
        own, factors = zip(*(problem.covariance_parts(s, group) for group in groups), strict=True)
        diagonals += own
        rows += [sparse.block_diag(factors)] if width > 1 else factors
    loadings = sparse.csr_array(sparse.vstack(rows))[np.flatnonzero(needed)]
    return (
        np.concatenate(diagonals)[needed.ravel()],
        loadings.indptr.astype(np.int64),
        loadings.indices.astype(np.int64),
        loadings.data,
        np.arange(loadings.shape[1]) // factors[0].shape[1],
    )


def _is_proportional(items: Items, members: Bools) -> bool:
    mean, variance = items.mean[members], items.diagonal[members]
    return np.allclose(mean * variance.sum(), variance * mean.sum(), rtol=1e-12, atol=0) and bool(
        mean.any()
    )


def _stock(problem: RiskPooling, width: int) -> Stock:
    scenarios, products, sites, _ = problem.shape
    weight = problem.weight[:, None, None]
    ordering, holding = weight * problem.ordering_rate, weight * problem.holding_rate[:, None]
    factor, lead_time = problem.safety_factor[:, None], problem.lead_time
    root_demand = weight if problem.working_curves else np.sqrt(2 * ordering * holding)
    root_variance = weight if problem.safety_curves else holding * factor * np.sqrt(lead_time)
    columns = ordering, holding, factor, lead_time, problem.lead_time_sd, root_demand, root_variance
    rates = np.stack(np.broadcast_arrays(*columns), axis=3).transpose(2, 0, 1, 3)
    return Stock(
        rates=np.array(rates.reshape(sites, scenarios * products // width, width, 7), order="C"),
        limits=np.array(np.repeat(_limits(problem), products // width, axis=1), order="C"),
        joint=problem.joint_safety_stock,
        separable=_is_separable(problem),
        **_curve_tables(problem),
    )


def _curve_tables(problem: RiskPooling) -> dict[str, Any]:
    parts = problem.working_curves, problem.safety_curves
    points = [
        cast(PiecewiseLinear, curves[0].function).x if curves else (0.0, 1.0) for curves in parts
    ]
    longest = max(map(len, points))
    knots = np.array([[*x, *(x[-1] * (2 + np.arange(longest - len(x))))] for x in points])
    curve_of = np.full((problem.shape[2], 2), -1)
    rows: dict[tuple[int, int], tuple[int, Curve]] = {}
    for part, curves in enumerate(parts):
        for j, curve in enumerate(curves):
            curve_of[j, part] = rows.setdefault((part, id(curve)), (len(rows), curve))[0]
    tables = [curve(knots[part]) for (part, _), (_, curve) in rows.items()]
    return {"curve_of": curve_of, "knots": knots, "curves": np.reshape(tables, (-1, longest))}
