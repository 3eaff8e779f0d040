"""The lanes that can pay. A lane can if its cost is below its item's dual, so few of them do."""

import numpy as np

from locinv_conic.algorithms.branch_and_price.master.items import Items
from locinv_conic.algorithms.branch_and_price.master.lane_costs import LaneCosts
from locinv_conic.algorithms.branch_and_price.master.rows import Rows, Sparse
from locinv_conic.algorithms.compiled import inlined, kernel
from locinv_conic.algorithms.records import record
from locinv_conic.problems.base import Bools, Floats, Ints


@record
class KnownLanes:
    """Every lane that costs less than its item's `ceiling`. Each keeps its number."""

    site: np.ndarray
    item: np.ndarray
    cost: Floats
    entries: Sparse  # in the coupling rows
    ceiling: Floats  # (items,)


@record
class Decisions:
    """What a node of the tree says of lanes."""

    alive: np.ndarray  # the known lanes that reduced costs have not ruled out
    is_live: Bools  # (J,) not closed
    required: Ints  # (items,) the site that each must go to, or -1
    is_banned: Bools  # of each known lane
    own_customer: Ints  # (J,) whom a site must serve if it opens, or -1


@record
class WorkingLanes:
    """A node's lanes below a lower ceiling, by site and then block. Pricing reads only these."""

    first: Ints  # (J × blocks + 1,)
    number: np.ndarray  # among the known lanes
    item: np.ndarray
    cost: Floats
    forced: Bools  # the site serves this item if it opens
    chosen: Bools  # the item is in the site's best set


def no_lanes(items: int) -> KnownLanes:
    none = np.zeros(0, dtype=np.int32)
    entries = Sparse(np.zeros(1, dtype=np.int64), none, np.zeros(0))
    return KnownLanes(none, none, np.zeros(0), entries, np.full(items, -np.inf))


def room_for_lanes(runs: int, size: int) -> WorkingLanes:
    (number, item), (forced, chosen) = np.zeros((2, size), np.int32), np.zeros((2, size), bool)
    return WorkingLanes(np.zeros(runs + 1, np.int64), number, item, np.zeros(size), forced, chosen)


def raise_ceiling(
    known: KnownLanes, costs: LaneCosts, rows: Rows, sites: Ints, ceiling: Floats
) -> None:
    """Add these sites' lanes up to a new ceiling. The other sites must stay closed."""
    items: np.ndarray = np.flatnonzero(ceiling > known.ceiling).astype(np.int32)
    low, high, first = known.ceiling[items], ceiling[items], 0
    found: list[tuple[np.ndarray, ...]] = [(known.site, known.item, known.cost)]
    sparse, sites = [known.entries], sites.astype(np.int32)
    for table in costs.batches(sites, items):
        places = np.flatnonzero((table < high) & (table >= low))
        j, i = np.divmod(places, len(items))
        found.append((sites[first + j], items[i], table.ravel()[places]))
        first += len(table)
        if rows.on_lanes:
            sparse.append(rows.of_lanes(*found[-1][:2]).by_column(len(places)))
    known.site, known.item, known.cost = map(np.concatenate, zip(*found, strict=True))
    known.ceiling = np.maximum(known.ceiling, ceiling)
    if rows.on_lanes:
        first_entry = np.concatenate([[0], *(np.diff(part.first) for part in sparse)]).cumsum()
        entry_rows, values = ([getattr(part, name) for part in sparse] for name in ("row", "value"))
        known.entries = Sparse(first_entry, np.concatenate(entry_rows), np.concatenate(values))


@kernel
def gather(
    known: KnownLanes, items: Items, decided: Decisions, ceiling: Floats, lanes: WorkingLanes
) -> int:
    """Fill `lanes` if they have room, and return the room needed."""
    first, blocks = lanes.first, len(items.first_item) - 1
    for run in range(len(first)):
        first[run] = 0
    # A counting sort: the first pass finds where each run ends, and the second fills it backwards.
    for lane in decided.alive:
        j, item = known.site[lane], known.item[lane]
        first[j * blocks + items.block[item]] += _is_gathered(known, items, decided, ceiling, lane)
    for run in range(1, len(first)):
        first[run] += first[run - 1]
    spare = first[-1]
    for place in range(len(decided.alive) - 1 if spare < len(lanes.item) else -1, -1, -1):
        lane = decided.alive[place]
        j, item = known.site[lane], known.item[lane]
        is_gathered, run = (
            _is_gathered(known, items, decided, ceiling, lane),
            j * blocks + items.block[item],
        )
        first[run] -= is_gathered
        # Writing the others to a spare place saves a branch that cannot be predicted.
        at = spare + is_gathered * (first[run] - spare)
        lanes.number[at], lanes.item[at], lanes.cost[at] = lane, item, known.cost[lane]
        lanes.forced[at], lanes.chosen[at] = _is_forced(items, decided, j, item), False
    return spare + 1


@inlined
def _is_forced(items: Items, decided: Decisions, j: int, item: int) -> bool:
    return (decided.required[item] == j) | (decided.own_customer[j] == items.customer[item])


@inlined
def _is_gathered(
    known: KnownLanes, items: Items, decided: Decisions, ceiling: Floats, lane: int
) -> bool:
    j, item = known.site[lane], known.item[lane]
    may_pay = (known.cost[lane] < ceiling[item]) & (decided.required[item] < 0)
    is_usable = decided.is_live[j] & (not decided.is_banned[lane])
    return is_usable & (may_pay | _is_forced(items, decided, j, item))
