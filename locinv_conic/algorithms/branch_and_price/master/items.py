"""What is assigned to sites, and how it falls into pools, groups and blocks.

- A *pool* is the stock of one product in one scenario. A site has one of each.
- A *part* is one customer's demand on one pool.
- An *item* is the parts that go to one site together: one, unless `fixed_assignment` ties several.
- A *group* is the pools whose cost is one function: they share a limit or a safety stock.
- A *block* is the groups that one item can join, for which a site must choose its items at once.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from locinv_conic.algorithms.compiled import inlined
from locinv_conic.algorithms.records import record
from locinv_conic.problems.base import Floats, Ints
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.tracker import importing


@record
class Items:
    """Items are in order of block. Groups and blocks are runs of pools.

    The variance of a set is the sum of its parts' `variance`, plus the square of its exposure to
    each factor. It is kept in the pool that holds the part's safety stock.
    """

    first_item: Ints  # (blocks + 1,)
    block: Ints  # of each item
    customer: Ints
    first_part: Ints  # (items + 1,)
    pool: Ints  # of each part
    safety_pool: Ints
    mean: Floats
    variance: Floats
    first_loading: Ints  # (parts + 1,)
    factor: Ints
    loading: Floats
    first_factor: Ints  # (pools + 1,): the factors of each safety stock
    block_width: int  # in pools
    monotone: bool  # serving more never lowers a site's cost or load


@record
class Sums:
    """What sets of items add up to, with a row for each set."""

    parts: Floats  # (rows, pools)
    demand: Floats
    variance: Floats
    exposure: Floats  # (rows, factors)


def empty_sums(items: Items, rows: int) -> Sums:
    parts, demand, variance = np.zeros((3, rows, len(items.first_factor) - 1))
    return Sums(parts, demand, variance, np.zeros((rows, items.first_factor[-1])))


@inlined
def add_item(items: Items, sums: Sums, row: int, item: int, amount: float) -> None:
    """Add so much of an item to a set; a negative amount takes it away."""
    for part in range(items.first_part[item], items.first_part[item + 1]):
        pool, change = items.pool[part], amount * items.variance[part]
        for entry in range(items.first_loading[part], items.first_loading[part + 1]):
            factor, step = items.factor[entry], amount * items.loading[entry]
            change += step * (2 * sums.exposure[row, factor] + step)
            sums.exposure[row, factor] += step
        sums.variance[row, items.safety_pool[part]] += change
        sums.parts[row, pool] += amount
        # Sums that should be 0 come back as rounding error, which a square root would magnify.
        demand = sums.demand[row, pool] + amount * items.mean[part]
        sums.demand[row, pool] = demand if demand > 1e-11 * items.mean[part] else 0.0


@inlined
def clear_block(items: Items, sums: Sums, row: int, block: int) -> None:
    first, last = block * items.block_width, (block + 1) * items.block_width
    for pool in range(first, last):
        sums.parts[row, pool] = sums.demand[row, pool] = sums.variance[row, pool] = 0.0
    for factor in range(items.first_factor[first], items.first_factor[last]):
        sums.exposure[row, factor] = 0.0


@dataclass(frozen=True, eq=False)
class Numbering:
    """Where a problem's (scenario, product, customer) are among pools, parts and items.

    Quantities are counted in volume, so that every limit adds them up as they are. `unit` is the
    volume of one unit of each product, or 1 where a curve needs the units themselves.
    """

    pool_of: Ints  # (S, P)
    group_width: int
    block_width: int
    scenario: Ints  # of each part
    product: Ints
    customer: Ints
    item: Ints
    unit: Floats  # (P,)

    @cached_property
    def first_part(self) -> Ints:
        return np.searchsorted(self.item, np.arange(self.item.max(initial=-1) + 2))

    @cached_property
    def is_tied(self) -> bool:
        return len(self.first_part) <= len(self.item)

    def of_parts(self, array: np.ndarray) -> np.ndarray:
        """From (S, P, I)."""
        return array[self.scenario, self.product, self.customer]

    def by_item(self, of_parts: Floats) -> Floats:
        """Add up the last axis, from parts to items."""
        return np.add.reduceat(of_parts, self.first_part[:-1], -1) if self.is_tied else of_parts

    def by_pool(self, array: np.ndarray) -> np.ndarray:
        """From (S, P, ...) to (..., pools)."""
        flat = array.reshape(-1, *array.shape[2:])[np.argsort(self.pool_of, axis=None)]
        return np.moveaxis(flat, 0, -1)

    def parts_of(self, items: Ints) -> tuple[Ints, Ints]:
        """The parts of some items, end to end, and the position of each one's item among them."""
        if not self.is_tied:
            return items, np.arange(len(items))
        return runs_of(self.first_part, items)


def runs_of(first: Ints, numbers: Ints) -> tuple[Ints, Ints]:
    """The places from first[n] up to first[n + 1] for each number, and that number's position."""
    lengths = first[numbers + 1] - first[numbers]
    owner = np.repeat(np.arange(len(numbers)), lengths)
    return np.arange(len(owner)) + (first[numbers] - lengths.cumsum() + lengths)[owner], owner


def numbering_of(problem: RiskPooling, share_limits: bool) -> Numbering:
    """With `share_limits`, the products of a scenario are one group."""
    scenarios, products, _, customers = problem.shape
    over_scenarios, over_products = ties(problem)
    group_width = products if share_limits or problem.joint_safety_stock else 1
    together = products if over_products else group_width
    pool_of = np.arange(scenarios * products).reshape(scenarios, products)
    if over_scenarios and together == 1:
        pool_of = np.arange(scenarios * products).reshape(products, scenarios).T
    block_width = together * (scenarios if over_scenarios else 1)
    s, p, i = np.nonzero(problem.needed)
    key = ((s * (not over_scenarios)) * products + p * (not over_products)) * customers + i
    order = np.argsort(key, kind="stable") if over_scenarios or over_products else slice(None)
    item = np.cumsum(np.diff(key[order], prepend=-1) > 0) - 1
    unit = np.ones(products) if problem.has_curves else problem.volume
    return Numbering(pool_of, group_width, block_width, s[order], p[order], i[order], item, unit)


def ties(problem: RiskPooling) -> tuple[bool, bool]:
    """Whether a customer keeps its site over several scenarios, and over several products."""
    scenarios, products, _, _ = problem.shape
    return (
        problem.same_site_in_scenarios and scenarios > 1,
        problem.same_site_for_products and products > 1,
    )


def items_of(problem: RiskPooling, numbering: Numbering) -> Items:
    pool = numbering.pool_of[numbering.scenario, numbering.product]
    leading, unit = numbering.first_part[:-1], numbering.unit[numbering.product]
    block = pool[leading] // numbering.block_width
    blocks = numbering.pool_of.size // numbering.block_width
    variance, first_loading, factor, loading, first_factor = _covariance(problem, numbering)
    return Items(
        first_item=np.searchsorted(block, np.arange(blocks + 1)),
        block=block,
        customer=numbering.customer[leading],
        first_part=numbering.first_part,
        pool=pool,
        safety_pool=pool - pool % numbering.group_width if problem.joint_safety_stock else pool,
        mean=unit * numbering.of_parts(problem.mean),
        variance=unit**2 * variance,
        first_loading=first_loading,
        factor=factor,
        loading=loading * np.repeat(unit, np.diff(first_loading)),
        first_factor=first_factor,
        block_width=numbering.block_width,
        monotone=problem.monotone,
    )


def _covariance(
    problem: RiskPooling, numbering: Numbering
) -> tuple[Floats, Ints, Ints, Floats, Ints]:
    """Each part's own variance; the parts' loadings, by rows; and each pool's first factor."""
    parts, pools = len(numbering.item), numbering.pool_of.size
    across = problem.product_correlation if problem.joint_safety_stock else None
    if problem.correlation.independent and (across is None or across.independent):
        own, none = numbering.of_parts(problem.variance), np.zeros(0, dtype=np.int64)
        return own, np.zeros(parts + 1, np.int64), none, np.zeros(0), np.zeros(pools + 1, np.int64)
    with importing():
        from scipy import sparse

    stocks = [(s, group) for s in range(problem.shape[0]) for group in problem.safety_groups]
    stocks.sort(key=lambda stock: numbering.pool_of[stock[0], stock[1][0]])
    diagonals, factors = zip(*(problem.covariance_parts(*stock) for stock in stocks), strict=True)
    pool = numbering.pool_of[numbering.scenario, numbering.product]
    rows = pool * problem.shape[3] + numbering.customer
    loadings = sparse.csr_array(sparse.block_diag(factors))[rows]
    counts = np.zeros(pools + 1, np.int64)
    counts[1 :: pools // len(stocks)] = [each.shape[1] for each in factors]
    first_loading, factor = loadings.indptr.astype(np.int64), loadings.indices.astype(np.int64)
    return np.concatenate(diagonals)[rows], first_loading, factor, loadings.data, counts.cumsum()
