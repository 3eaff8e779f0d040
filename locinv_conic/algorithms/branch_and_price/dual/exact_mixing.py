"""The proximal master problem of `mixing`, solved exactly where it has few columns.

Moving weight between two columns at a time is slow to learn that one site can stand in for another,
and slower still under a coupling row. This works on the columns' overlaps instead, whatever their
length.
"""

import numpy as np

from locinv_conic.algorithms.branch_and_price.dual.columns import Columns
from locinv_conic.algorithms.branch_and_price.dual.interior import Quadratic, minimise
from locinv_conic.algorithms.branch_and_price.dual.mixing import Duals, Mix
from locinv_conic.algorithms.compiled import kernel
from locinv_conic.problems.base import Floats, Ints

# A row that must hold is this soft, and a weight below this is none.
_HARD, _NO_WEIGHT = 1e-7, 1e-4


class ExactMixing:
    """`scale` is that of the items' duals."""

    def __init__(self, columns: Columns, scale: Floats) -> None:
        self._columns = columns
        self._scale, self._scratch = scale.copy(), np.zeros(len(scale))
        self.forget()

    def forget(self) -> None:
        """For when the store has numbered its columns anew."""
        self._numbers, self._overlaps = np.zeros(0, dtype=np.int64), np.zeros((0, 0))

    def settle(self, mix: Mix, duals: Duals, tolerance: float) -> float:
        """As `mixing.settle`, but the items' duals have no bounds."""
        columns, items, count = mix.columns, duals.first_row, len(mix.number)
        filled = np.flatnonzero(mix.number >= 0)
        numbers, (switches, on_switches) = mix.number[filled], _switches(mix)
        cost, base = mix.cost[switches] @ on_switches, np.where(switches < mix.first_variable, 0.0, mix.lower[switches])
        cost[filled] += columns.cost[numbers]
        earned = np.empty(len(numbers))
        _earnings(columns, numbers, duals.unbounded, earned)
        linear = cost.copy()
        linear[filled] -= earned
        curvature = np.zeros((len(cost), len(cost)))
        curvature[np.ix_(filled, filled)] = duals.step[0] / self._scale[0] * self._overlaps_of(numbers)

        of_switches, of_columns = mix.entries.take(switches), columns.entries.take(numbers)
        used, place = np.unique(np.append(of_switches.row, of_columns.row), return_inverse=True)
        by_switch, by_column = np.zeros((len(used), len(switches))), np.zeros((len(used), len(cost)))
        np.add.at(by_switch, (place[: len(of_switches.row)], of_switches.column), of_switches.value)
        by_column[place[len(of_switches.row) :], filled[of_columns.column]] = of_columns.value
        rows, step = by_column + by_switch @ on_switches, duals.step[items + used]
        sides = duals.unbounded[items + used] / step - by_switch @ base

        unit, size = max(curvature.diagonal().mean(), 1e-3 * np.abs(linear).max(), 1e-300), np.abs(rows).max(axis=1, initial=0.0)
        size[size == 0] = 1.0
        hard, least = _hard_rows(mix, switches, on_switches, base)
        program = Quadratic(
            curvature / unit,
            linear / unit,
            np.vstack([rows / size[:, None], hard]),
            np.append(sides / size, least),
            np.append(unit / (step * size**2), np.full(len(least), _HARD)),
        )
        levels, multipliers = minimise(program, min(tolerance / unit, 1e-3))

        _take_away(columns, numbers, levels[filled], duals)
        duals.unbounded[items + used] -= step * (rows @ levels + by_switch @ base)
        np.maximum(duals.unbounded, duals.least, out=duals.value)
        duals.value[items + used] = np.where(multipliers[: len(used)] > 1e-6, multipliers[: len(used)] * unit / size, 0.0)
        total = float(cost @ levels + mix.cost[switches] @ base)
        levels[levels < _NO_WEIGHT] = 0.0
        mix.weight[:], mix.level[switches] = levels[:count], base + on_switches @ levels
        return total

    def _overlaps_of(self, numbers: Ints) -> Floats:
        """The scales of the items that each two columns share, added up."""
        place = np.searchsorted(self._numbers, numbers).clip(max=len(self._numbers) - 1)
        is_known = self._numbers[place] == numbers if len(self._numbers) else np.zeros(len(numbers), bool)
        if not is_known.all():
            known = np.flatnonzero(is_known)
            overlaps = np.empty((len(numbers), len(numbers)))
            overlaps[np.ix_(known, known)] = self._overlaps[np.ix_(place[known], place[known])]
            _overlap(self._columns, numbers, is_known, self._scale, self._scratch, overlaps)
            order = np.argsort(numbers)
            self._numbers, self._overlaps = numbers[order], overlaps[np.ix_(order, order)]
            return overlaps
        return self._overlaps[np.ix_(place, place)]


def _switches(mix: Mix) -> tuple[Ints, Floats]:
    """Those in play, and their levels as a matrix on the weights and the free variables.

    A site is as open as the weights of its first block add up to.
    """
    variables = np.arange(mix.first_variable, len(mix.level))
    is_free = mix.lower[variables] < mix.upper[variables]
    run = np.repeat(np.arange(len(mix.first) - 1), np.diff(mix.first))
    site, block = np.divmod(run, len(mix.best))
    levels = np.zeros((len(mix.sites) + len(variables), len(run) + is_free.sum()))
    levels[site, np.arange(len(run))] = block == 0
    levels[len(mix.sites) + np.flatnonzero(is_free), len(run) + np.arange(is_free.sum())] = 1.0
    return np.append(mix.sites, variables), levels


def _hard_rows(mix: Mix, switches: Ints, on_switches: Floats, base: Floats) -> tuple[Floats, Floats]:
    """The switches' ranges, and that a site's blocks have equal weight."""
    exists, blocks = on_switches.any(axis=1), len(mix.best)
    must = exists & (mix.lower[switches] > base)
    rows, sides = [-on_switches[exists], on_switches[must]], [(base - mix.upper[switches])[exists], np.ones(must.sum())]
    if blocks > 1:
        run = np.repeat(np.arange(len(mix.first) - 1), np.diff(mix.first))
        links = -np.repeat(on_switches[: len(mix.sites)], blocks, axis=0)
        links[run, np.arange(len(run))] += 1.0
        links = links[links.any(axis=1)]
        rows, sides = [*rows, links, -links], [*sides, np.zeros(2 * len(links))]
    return np.vstack(rows), np.concatenate(sides)


@kernel
def _earnings(columns: Columns, numbers: Ints, duals: Floats, out: Floats) -> None:
    for place in range(len(numbers)):
        total = 0.0
        for entry in range(columns.first[numbers[place]], columns.first[numbers[place] + 1]):
            total += duals[columns.item[entry]]
        out[place] = total


@kernel
def _take_away(columns: Columns, numbers: Ints, weights: Floats, duals: Duals) -> None:
    for place in range(len(numbers)):
        for entry in range(columns.first[numbers[place]], columns.first[numbers[place] + 1]):
            item = columns.item[entry]
            duals.unbounded[item] -= weights[place] * duals.step[item]


@kernel
def _overlap(
    columns: Columns, numbers: Ints, is_known: np.ndarray, scale: Floats, scratch: Floats, out: Floats
) -> None:
    """Fill in the rows and columns that are not known."""
    for one in range(len(numbers)):
        if is_known[one]:
            continue
        first, last = columns.first[numbers[one]], columns.first[numbers[one] + 1]
        for entry in range(first, last):
            scratch[columns.item[entry]] = scale[columns.item[entry]]
        for other in range(len(numbers)):
            total = 0.0
            if other > one and not is_known[other]:
                continue
            if columns.block[numbers[other]] == columns.block[numbers[one]]:
                for entry in range(columns.first[numbers[other]], columns.first[numbers[other] + 1]):
                    total += scratch[np.uint32(columns.item[entry])]
            out[one, other] = out[other, one] = total
        for entry in range(first, last):
            scratch[columns.item[entry]] = 0.0
