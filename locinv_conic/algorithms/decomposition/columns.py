"""The sets that pricing has found, kept for every node of the tree."""

from math import inf
from typing import NamedTuple

import numpy as np

from locinv_conic.algorithms.compiled import kernel
from locinv_conic.algorithms.decomposition.network import Network
from locinv_conic.algorithms.decomposition.node import Fractions
from locinv_conic.algorithms.decomposition.pricing import Lanes, Prices
from locinv_conic.problems.base import Bools, Floats, Ints


class Columns(NamedTuple):
    """A *column* is a set of one block's items at one site, with its cost."""

    size: Ints  # (1,) how many there are
    site: Ints
    block: Ints
    cost: Floats
    first: Ints
    item: np.ndarray
    key: Ints  # a hash of each; a collision could only lose a column, never a bound
    slots: Ints  # an open hash table of column numbers, or -1
    item_key: Ints


def empty_columns(network: Network) -> Columns:
    items, blocks = network.cost.shape[1], len(network.tool_of)
    room = 2 ** int(np.log2(20_000 + 20 * items + 400 * blocks) + 1)
    numbers = np.zeros((4, room + 1), dtype=np.int64)
    return Columns(
        size=np.zeros(1, dtype=np.int64),
        site=numbers[0],
        block=numbers[1],
        cost=np.zeros(room),
        first=numbers[2],
        item=np.zeros(room * min(items, 100) + 8 * items, dtype=np.int32),
        key=numbers[3],
        slots=np.full(2 * room, -1),
        item_key=np.random.default_rng(0).integers(0, 2**62, size=(items,)),
    )


def fullness(columns: Columns) -> float:
    size = columns.size[0]
    return max(size / len(columns.cost), columns.first[size] / len(columns.item))


def keep_only(columns: Columns, kept: Ints) -> None:
    """Drop all other columns; the kept ones are renumbered in the order given."""
    starts, items = entries(columns, kept)
    for field in (columns.site, columns.block, columns.cost, columns.key):
        field[: len(kept)] = field[kept]
    columns.first[: len(starts)], columns.item[: len(items)] = starts, items
    columns.size[0], columns.slots[:] = len(kept), -1
    for number, key in enumerate(columns.key[: len(kept)].tolist()):
        slot = key % len(columns.slots)
        while columns.slots[slot] >= 0:
            slot = (slot + 1) % len(columns.slots)
        columns.slots[slot] = number


def entries(columns: Columns, numbers: Ints) -> tuple[Ints, Ints]:
    """The items of some columns, end to end, and where each column starts and the last ends."""
    lengths = columns.first[numbers + 1] - columns.first[numbers]
    starts = np.append(0, lengths.cumsum())
    places = np.arange(starts[-1]) + np.repeat(columns.first[numbers] - starts[:-1], lengths)
    return starts, columns.item[places]


def fractions_of(columns: Columns, numbers: Ints, levels: Floats, opening: Floats) -> Fractions:
    """The relaxed solution that has these columns at these levels."""
    numbers, levels, sites = numbers[levels > 1e-7], levels[levels > 1e-7], len(opening)
    starts, items = entries(columns, numbers)
    site, level = (np.repeat(each, np.diff(starts)) for each in (columns.site[numbers], levels))
    lanes, lane = np.unique(items.astype(np.int64) * sites + site, return_inverse=True)
    flow = np.bincount(lane, level, len(lanes))
    rising = np.argsort(flow, kind="stable")
    item, site = np.divmod(lanes[rising], sites)
    favourite, share = np.full(len(columns.item_key), -1), np.zeros(len(columns.item_key))
    favourite[item], share[item] = site, flow[rising]
    return Fractions(opening, favourite, share)


@kernel
def harvest(lanes: Lanes, live: Ints, prices: Prices, columns: Columns, found: Ints) -> int:
    """Store the chosen sets of all searched sites, list them in `found`, and return how many."""
    count, blocks, slots = 0, prices.block_cost.shape[1], columns.slots
    for j in live:
        for b in range(blocks if prices.exact[j] else 0):
            new, run = columns.size[0], j * blocks + b
            end, key = columns.first[new], run * 2_654_435_761
            longest = lanes.first[run + 1] - lanes.first[run]
            if new == len(columns.cost) or end + longest > len(columns.item):
                return count
            for lane in range(lanes.first[run], lanes.first[run + 1]):
                if lanes.chosen[lane]:
                    columns.item[end] = lanes.item[lane]
                    key, end = key ^ columns.item_key[lanes.item[lane]], end + 1
            if end == columns.first[new] or prices.block_cost[j, b] == inf:
                continue
            slot = key % len(slots)
            while slots[slot] >= 0 and columns.key[slots[slot]] != key:
                slot = (slot + 1) % len(slots)
            if slots[slot] < 0:
                slots[slot], columns.size[0], columns.first[new + 1] = new, new + 1, end
                columns.site[new], columns.block[new], columns.key[new] = j, b, key
                columns.cost[new] = prices.block_cost[j, b]
            found[count] = slots[slot]
            count += 1
    return count


@kernel
def rate_columns(
    columns: Columns, usable: Bools, banned: Bools, required: Ints, duals: Floats, values: Floats
) -> None:
    """Each column's value at the duals; infinite if it takes an item that it may not."""
    for number in range(len(values)):
        j, value = columns.site[number], inf
        if usable[j]:
            value = columns.cost[number]
            for entry in range(columns.first[number], columns.first[number + 1]):
                item = columns.item[entry]
                value -= duals[item]
                if banned[j, item] or (required[item] >= 0 and required[item] != j):
                    value = inf
        values[number] = value
