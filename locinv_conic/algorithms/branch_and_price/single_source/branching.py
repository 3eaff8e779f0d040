"""What to branch on: a site, or once those are whole, a lane. Each has its pseudocosts."""

from typing import NamedTuple

import numpy as np

from locinv_conic.algorithms.branch_and_price.single_source.ascent import Ascent
from locinv_conic.algorithms.branch_and_price.single_source.domain import Domain
from locinv_conic.algorithms.compiled import inlined, kernel
from locinv_conic.algorithms.records import record
from locinv_conic.problems.base import Floats, Ints
from locinv_conic.problems.siting import CANDIDATE, CLOSED, OPEN

# A site that is this near to open or closed is no reason to branch.
_NOISE = 0.04


class Choice(NamedTuple):
    """Whether a site opens, or with an item, whether it serves that."""

    site: int
    item: int  # or -1
    share: float  # in the relaxed solution


@record
class Pseudocosts:
    """Rows are the sites and then the items, whose lanes share one. The last row is of all."""

    rises: Floats  # (rows, 2) for a unit of change, down and up
    seen: Floats
    best: Floats  # the choices that `rank_choices` found: score, site, item and share

    def row_of(self, choice: Choice) -> int:
        return choice.site if choice.item < 0 else len(self.seen) - 3 - choice.item

    def learn(self, choice: Choice, down: float, up: float) -> None:
        shares = max(choice.share, _NOISE), max(1 - choice.share, _NOISE)
        for row in (self.row_of(choice), -1 - (choice.item >= 0)):
            self.rises[row, 0] += down / shares[0]
            self.rises[row, 1] += up / shares[1]
            self.seen[row] += 1

    @inlined
    def offer(self, j: int, i: int, share: float, size: float) -> None:
        rows, best = len(self.seen), self.best
        row, usual = (j, rows - 1) if i < 0 else (rows - 3 - i, rows - 2)
        score = (share + 1e-4) * (1 - share + 1e-4)
        for side in range(2):
            prior = size * (self.rises[usual, side] + 1e-9) / (self.seen[usual] + 1e-9)
            score *= (self.rises[row, side] + 0.5 * prior) / (self.seen[row] + 0.5)
        place = len(best)
        while place > 0 and best[place - 1, 0] < score:
            place -= 1
            for column in range(4 if place + 1 < len(best) else 0):
                best[place + 1, column] = best[place, column]
        if place < len(best):
            best[place, 0], best[place, 1], best[place, 2], best[place, 3] = score, j, i, share


def new_pseudocosts(sites: int, items: int, choices: int) -> Pseudocosts:
    rows = sites + items + 2
    return Pseudocosts(np.zeros((rows, 2)), np.zeros(rows), np.zeros((choices, 4)))


@kernel
def rank_choices(ascent: Ascent, pseudocosts: Pseudocosts) -> None:
    """Scores stay negative where there is no choice."""
    domain, problem, best = ascent.packed.domain, ascent.packed.problem, pseudocosts.best
    for place in range(len(best)):
        best[place, 0] = -1.0
    for j in range(len(domain.state)):
        if domain.state[j] == CANDIDATE and _NOISE < ascent.opening[j] < 1 - _NOISE:
            pseudocosts.offer(j, -1, ascent.opening[j], 1.0)
    if best[0, 0] >= 0:
        return
    usual = 1e-300
    for load in problem.load:
        usual += load / len(problem.load)
    for lane in range(domain.count):
        j, i = domain.site[lane], domain.item[lane]
        share = min(ascent.usage[j, i] / (ascent.weight or 1.0), 1.0)
        if domain.settled_at[i] < 0 and (share > _NOISE or best[0, 0] < 0):
            pseudocosts.offer(j, i, share, (problem.load[i] + 1e-300) / usual)


@kernel
def enter(domain: Domain, state: Ints, lanes: np.ndarray, site: int, item: int, side: int) -> None:
    """Make the domain that of a node's child. Lanes are site × items + item."""
    items, count, j = len(domain.choices), 0, 0
    for k in range(len(state)):
        domain.state[k] = state[k]
    if site >= 0 and (side or item < 0):
        domain.state[site] = OPEN if side else CLOSED
    for lane in lanes:
        while lane >= (j + 1) * items:
            j += 1
        domain.site[count], domain.item[count] = j, lane - j * items
        count += domain.item[count] != item or (j == site) == (side == 1)
    domain.count = count
