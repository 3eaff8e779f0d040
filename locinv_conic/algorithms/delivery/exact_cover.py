"""The cheapest choice of one listed set for each site in which every customer is served once."""

import numpy as np

from locinv_conic.algorithms.compiled import inlined, inner, kernel
from locinv_conic.algorithms.records import record
from locinv_conic.problems.base import Floats, Ints


@record
class Cover:
    """A depth-first search. At depth d, the sites `site[d, d:]` have no set yet.

    The sets that site j can still take are `lists[d, first[j]:end[d, j]]`, cheapest first.
    """

    sets: Ints  # (sets, words): a bit for each customer
    reduced_cost: Floats  # (sets,), 0 or more
    first: Ints  # (sites,)
    lists: np.ndarray  # (depths, sets)
    end: Ints  # (depths, sites)
    site: Ints  # (depths, sites)
    cursor: Ints  # (depths,): the next entry of the list that is branched on
    unserved: Ints  # (depths, words)
    spent: Floats  # (depths,)
    reached: Ints  # (sites, words): the customers in any set of a site's list
    needed: Ints  # (sites, words): those that no other site's list has
    best: Ints  # (sites,): the sets of the cheapest cover so far
    budget: float  # only covers whose reduced costs add up to less are wanted
    work_left: int
    depth: int = 0  # below 0, the search is complete


def cheapest_cover(
    sets: Ints, reduced_cost: Floats, ends: Ints, customers: int, budget: float, work: int
) -> tuple[Ints | None, bool]:
    """Each customer's site in the cheapest cover below `budget`, and whether the search ended.

    The sets of site j end at `ends[j]`, and each site has one.
    """
    counts, sites, words = np.diff(ends, prepend=0), len(ends), sets.shape[1]
    order = np.lexsort((reduced_cost, np.repeat(np.arange(sites), counts)))
    everyone = np.packbits(np.arange(64 * words) < customers, bitorder="little").view("<i8")
    lists = np.empty((sites, len(order)), dtype=np.int32)
    lists[0], first, by_length = np.arange(len(order)), ends - counts, np.argsort(counts)
    cover = Cover(
        sets=sets[order],
        reduced_cost=reduced_cost[order],
        first=first,
        lists=lists,
        end=np.tile(ends, (sites, 1)),
        site=np.tile(by_length, (sites, 1)),
        cursor=np.full(sites, first[by_length[0]]),
        unserved=np.tile(everyone.astype(np.int64), (sites + 1, 1)),
        spent=np.zeros(sites + 1),
        reached=np.zeros((sites, words), dtype=np.int64),
        needed=np.zeros((sites, words), dtype=np.int64),
        best=np.full(sites, -1),
        budget=budget,
        work_left=work,
    )
    _search(cover)
    if cover.best[0] < 0:
        return None, cover.depth < 0
    chosen = cover.sets[cover.best].astype("<i8").view(np.uint8)
    return np.unpackbits(chosen, 1, customers, "little").argmax(axis=0), cover.depth < 0


@kernel
def _search(c: Cover) -> None:
    sites = len(c.first)
    while c.depth >= 0 and c.work_left > 0:
        d = c.depth
        j = c.site[d, d]
        if c.cursor[d] == c.end[d, j]:
            c.depth -= 1
            continue
        chosen = c.lists[d, c.cursor[d]]
        c.cursor[d], c.work_left = c.cursor[d] + 1, c.work_left - 1
        c.spent[d + 1], is_left = c.spent[d] + c.reduced_cost[chosen], False
        for word in range(c.sets.shape[1]):
            c.unserved[d + 1, word] = c.unserved[d, word] & ~c.sets[chosen, word]
            is_left |= c.unserved[d + 1, word] != 0
        if d + 1 < sites:
            c.depth += _descend(c, d + 1)
        elif not is_left and c.spent[d + 1] < c.budget:
            c.budget = c.spent[d + 1]
            for above in range(sites):
                c.best[c.site[above, above]] = c.lists[above, c.cursor[above] - 1]


@inner
def _descend(c: Cover, d: int) -> bool:
    """Shorten the lists for depth d until nothing more follows; say if a cover may remain."""
    sites, source = len(c.first), d - 1
    for place in range(d, sites):
        c.site[d, place] = j = c.site[d - 1, place]
        c.end[d, j] = c.end[d - 1, j]
        for word in range(c.sets.shape[1]):
            c.needed[j, word] = 0
    while True:
        spare = c.budget - c.spent[d]
        for place in range(d, sites):
            spare -= c.reduced_cost[c.lists[source, c.first[c.site[d, place]]]]
        for place in range(d, sites):
            spare = _shorten(c, d, c.site[d, place], source, spare)
            if spare <= 0:
                return False
        source, news = d, _find_needed(c, d)
        if news <= 0:
            break
    for place in range(d + 1, sites):
        j, shortest = c.site[d, place], c.site[d, d]
        if c.end[d, j] - c.first[j] < c.end[d, shortest] - c.first[shortest]:
            c.site[d, d], c.site[d, place] = j, shortest
    c.cursor[d] = c.first[c.site[d, d]]
    return news == 0


@inlined
def _shorten(c: Cover, d: int, j: int, source: int, spare: float) -> float:
    """Keep the sets that fit and that the budget allows. Returns what it then has to spare."""
    kept, words = c.first[j], c.sets.shape[1]
    limit = spare + c.reduced_cost[c.lists[source, kept]]
    for word in range(words):
        c.reached[j, word] = 0
    for entry in range(c.first[j], c.end[d, j]):
        s, faults = c.lists[source, entry], 0
        if c.reduced_cost[s] >= limit:
            break
        c.work_left -= 1
        for word in range(words):
            bits = c.sets[s, word]
            faults |= (bits & ~c.unserved[d, word]) | (c.needed[j, word] & ~bits)
        if not faults:
            c.lists[d, kept], kept = s, kept + 1
            for word in range(words):
                c.reached[j, word] |= c.sets[s, word]
    c.end[d, j] = kept
    return limit - c.reduced_cost[c.lists[d, c.first[j]]] if kept > c.first[j] else 0.0


@inlined
def _find_needed(c: Cover, d: int) -> int:
    """-1 if no list has some customer; else how many words of `needed` have grown."""
    news = 0
    for word in range(c.sets.shape[1]):
        once = twice = 0
        for place in range(d, len(c.first)):
            bits = c.reached[c.site[d, place], word]
            once, twice = once | bits, twice | (once & bits)
        if once != c.unserved[d, word]:
            return -1
        for place in range(d, len(c.first)):
            j = c.site[d, place]
            news += c.needed[j, word] != c.reached[j, word] & ~twice
            c.needed[j, word] = c.reached[j, word] & ~twice
    return news
