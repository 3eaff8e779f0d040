"""The sets that pricing has found, kept for every node of the tree."""

from math import inf

import numpy as np

from locinv_conic.algorithms.branch_and_price.master.charges import Ledger, charge
from locinv_conic.algorithms.branch_and_price.master.items import add_item, clear_block, runs_of
from locinv_conic.algorithms.branch_and_price.master.problem import Master
from locinv_conic.algorithms.branch_and_price.master.rows import Sparse
from locinv_conic.algorithms.branch_and_price.master.stock import best_option
from locinv_conic.algorithms.branch_and_price.pricing.sites import Pricing
from locinv_conic.algorithms.compiled import inner, kernel
from locinv_conic.algorithms.records import record
from locinv_conic.problems.base import Bools, Floats, Ints
from locinv_conic.problems.siting import OPEN


@record
class Columns:
    """A *column* is a set of one block's items at one site, with its cost and its rows."""

    site: Ints
    block: Ints
    option: Ints  # that feeds it, or -1 if its groups have several
    cost: Floats
    first: Ints
    item: np.ndarray
    entries: Sparse
    key: Ints  # a hash of each; a collision could only lose a column, never a bound
    slots: Ints  # an open hash table of column numbers, or -1; empty where repeats are welcome
    item_key: Ints
    found: Ints  # the numbers that the last harvest gave
    size: int = 0

    @property
    def fullness(self) -> float:
        entries = self.entries.first[self.size] / len(self.entries.row)
        return max(self.size / len(self.cost), self.first[self.size] / len(self.item), entries)

    def items_of(self, numbers: Ints) -> tuple[Ints, Ints]:
        """The items of some columns, end to end, and the position of each one's column."""
        places, owner = runs_of(self.first, numbers)
        return self.item[places], owner

    def keep_only(self, kept: Ints) -> None:
        """Drop all other columns; the kept ones are renumbered in the order given."""
        (items, owner), entries = self.items_of(kept), self.entries.take(kept)
        for field in (self.site, self.block, self.option, self.cost, self.key):
            field[: len(kept)] = field[kept]
        self.item[: len(items)], sparse = items, self.entries
        sparse.row[: len(entries.row)], sparse.value[: len(entries.row)] = entries[::2]
        for first, owners in ((self.first, owner), (sparse.first, entries.column)):
            first[1 : len(kept) + 1] = np.bincount(owners, minlength=len(kept)).cumsum()
        self.size, self.slots[:] = len(kept), -1
        for number, key in enumerate(self.key[: len(kept)].tolist()):
            slot = key % len(self.slots)
            while self.slots[slot] >= 0:
                slot = (slot + 1) % len(self.slots)
            self.slots[slot] = number


def empty_columns(master: Master, are_kept: bool = True) -> Columns:
    """Unless they are kept, there is room for the sets of one round of pricing."""
    items, runs, rows = master.item_count, master.sites * master.blocks, len(master.rows)
    room = 2 ** int(np.log2(min(5000 + 20 * items, 10**5) + 400 * master.blocks) + 1)
    room, places = (room, room * min(items, 60) + 100 * items) if are_kept else (runs, 30 * items)
    site, block, option, key, first, first_entry = np.zeros((6, room + 1), dtype=np.int64)
    entries = room * min(rows, 24) + 2 * rows + 1
    return Columns(
        site=site,
        block=block,
        option=option,
        cost=np.zeros(room),
        first=first,
        item=np.zeros(places + (0 if are_kept else min(master.sites * items, 10**7)), np.int32),
        entries=Sparse(first_entry, np.zeros(entries, np.int32), np.zeros(entries)),
        key=key,
        slots=np.full(2 * room * are_kept, -1),
        item_key=np.random.default_rng(0).integers(0, 2**62, size=items * are_kept),
        found=np.zeros(runs, dtype=np.int64),
    )


@kernel
def harvest(pricing: Pricing, ledger: Ledger | None, columns: Columns, sites: Ints) -> int:
    """Store the chosen sets of the searched sites, list them in `found`, and return how many.

    A store that keeps no columns takes those of the selected sites only. Without a ledger, a set
    is in no row and has no choice of option.
    """
    count, blocks, lanes = 0, pricing.block_bound.shape[1], pricing.lanes
    are_kept = len(columns.slots) > 0
    for j in sites:
        is_wanted = pricing.is_searched[j] and (are_kept or pricing.decision[j] == OPEN)
        for b in range(blocks if is_wanted else 0):
            new, run = columns.size, j * blocks + b
            end, cost = columns.first[new], pricing.block_value[j, b]
            if new == len(columns.cost) or end + lanes.first[run + 1] - lanes.first[run] > len(
                columns.item
            ):
                return count
            if columns.entries.first[new] + len(pricing.multipliers) > len(columns.entries.row):
                return count
            for lane in range(lanes.first[run], lanes.first[run + 1]):
                if lanes.chosen[lane]:
                    columns.item[end], end = lanes.item[lane], end + 1
                    cost += pricing.duals[lanes.item[lane]]
            if end == columns.first[new] or cost == inf:
                continue
            columns.site[new], columns.block[new], columns.first[new + 1] = j, b, end
            columns.cost[new], columns.option[new], columns.key[new] = cost, 0, run * 2_654_435_761
            if ledger is not None:
                _describe(pricing, ledger, columns)
            columns.found[count] = _look_up(columns) if are_kept else new
            columns.size, count = new + (columns.found[count] == new), count + 1
    return count


@inner
def _describe(pricing: Pricing, ledger: Ledger, columns: Columns) -> None:
    """Give the newest column its own cost, and its entries, under its groups' best options."""
    items, stock, lanes, new = pricing.items, pricing.stock, pricing.lanes, columns.size
    j, b, cost = columns.site[new], columns.block[new], 0.0
    clear_block(items, ledger.sums, 0, b)
    run = j * pricing.block_bound.shape[1] + b
    for lane in range(lanes.first[run], lanes.first[run + 1]):
        if lanes.chosen[lane]:
            add_item(items, ledger.sums, 0, lanes.item[lane], 1.0)
            cost += lanes.cost[lane]
            if len(pricing.known.entries.row):
                ledger.tally.add(pricing.known.entries, lanes.number[lane], 1.0)
    groups, option = items.block_width // stock.group_width, 0
    for group in range(b * groups, (b + 1) * groups):
        if stock.options > 1:
            option, _ = best_option(stock, j, ledger.sums, 0, group, inf)
        cost += ledger.account(j, option, group, 0, 1.0)
    ledger.tally.write(columns.entries, new)
    columns.cost[new], columns.option[new] = cost, option if groups == 1 else -1
    # The same set may come with other options or order quantities, and then at another cost.
    columns.key[new] += 7 * option + int(min(abs(cost), 1e13) * 1e4)


@inner
def _look_up(columns: Columns) -> int:
    """The number of the stored twin of the newest column, or else its own."""
    new, slots = columns.size, columns.slots
    for entry in range(columns.first[new], columns.first[new + 1]):
        columns.key[new] ^= columns.item_key[columns.item[entry]]
    slot = columns.key[new] % len(slots)
    while slots[slot] >= 0 and columns.key[slots[slot]] != columns.key[new]:
        slot = (slot + 1) % len(slots)
    if slots[slot] < 0:
        slots[slot] = new
    return slots[slot]


@record
class Fit:
    """What a column must respect at a node."""

    is_usable: Bools  # (J,)
    required: Ints  # (items,)
    is_contested: Bools  # (items,) required somewhere, or banned somewhere
    banned_site: Ints
    banned_item: Ints


@kernel
def reduced_costs(
    columns: Columns, fit: Fit, duals: Floats, multipliers: Floats, out: Floats
) -> None:
    """Of every column; infinite if it takes an item that it may not."""
    for number in range(len(out)):
        j, value = columns.site[number], inf
        if fit.is_usable[j]:
            value = columns.cost[number] + charge(columns.entries, number, multipliers)
            for entry in range(columns.first[number], columns.first[number + 1]):
                item = columns.item[entry]
                value -= duals[item]
                if fit.is_contested[item]:
                    value = inf if fit.required[item] >= 0 and fit.required[item] != j else value
                    for ban in range(len(fit.banned_site)):
                        if fit.banned_site[ban] == j and fit.banned_item[ban] == item:
                            value = inf
        out[number] = value
