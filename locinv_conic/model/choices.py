"""The sites and lanes of a problem by the user's names, found without listing them all."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from locinv_conic.errors import did_you_mean
from locinv_conic.formulations.program import SiteColumns
from locinv_conic.problems.base import Bools, Ints
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.problems.siting import CLOSED


class Choice(NamedTuple):
    """That a site opens, or that it serves an item: (scenario, product, customer).

    `copies` are the site's positions in the problem, one for each of its sizes.
    """

    copies: range
    item: tuple[int, int, int] | None = None

    def is_made(self, design: Any) -> bool:
        if self.item is None:
            return bool(design.is_open[self.copies].any())
        site_of = design.site_of
        return (
            int(site_of[self.item] if site_of.ndim == 3 else site_of[self.item[2]]) in self.copies
        )

    def columns(self, by_site: SiteColumns) -> Ints:
        """The columns of the conic program that add up to it."""
        if self.item is None:
            return by_site.open[self.copies]
        scenario, product, customer = self.item
        columns = by_site.lanes[scenario, product, self.copies, customer]
        return columns[columns >= 0]


class Choices:
    """Looks up the choices of any discrete model."""

    def __init__(self, problem: Any) -> None:
        self._problem, siting = problem, problem.siting
        firsts = np.flatnonzero(np.diff(siting.location, prepend=-1)).tolist()
        ends = zip(firsts, [*firsts[1:], len(siting.sites)], strict=True)
        self.sites = {siting.sites.names[first]: range(first, end) for first, end in ends}
        is_pooling = isinstance(problem, RiskPooling)
        layers = (problem.scenarios, problem.products) if is_pooling else ((), ())
        self._axes = (*layers, siting.customers.names)
        self._items: dict[range, Bools] = {}

    def site(self, name: Any) -> Choice:
        if name not in self.sites:
            hint = did_you_mean(name, self.sites) if isinstance(name, str) else _like(self.sites)
            raise KeyError(f"The model has no site {name!r}.{hint}")
        return Choice(self.sites[name])

    def lane(self, key: Any) -> Choice:
        """`key` is (customer, site), then a product and a scenario where the problem has them."""
        scenarios, products, customers = self._positions
        known = [customers, self.sites, *filter(None, (products, scenarios))]
        if isinstance(key, tuple) and len(key) == len(known):
            found: list[Any] = [names.get(name) for names, name in zip(known, key, strict=True)]
            if None not in found:
                item = found[-1] if scenarios else 0, found[2] if products else 0, found[0]
                if self._items_of(found[1])[item]:
                    return Choice(found[1], item)
        raise KeyError(f"The model has no lane {key!r}.{self._lane_hint}")

    def lanes(self) -> Iterator[tuple[str, ...]]:
        for copies in self.sites.values():
            for s, p, i in np.argwhere(self._items_of(copies)).tolist():
                yield self.key(Choice(copies, (s, p, i)))

    @cached_property
    def lane_count(self) -> int:
        return sum(int(self._reached(copies).sum()) for copies in self.sites.values())

    def key(self, choice: Choice) -> Any:
        site = self._problem.siting.sites.names[choice.copies[0]]
        if choice.item is None:
            return site
        *layers, customer = (n[k] for n, k in zip(self._axes, choice.item, strict=True) if n)
        return (customer, site, *reversed(layers))

    @cached_property
    def _lane_hint(self) -> str:
        return _like(self.lanes())

    @cached_property
    def _positions(self) -> list[dict[str, Any]]:
        return [{name: k for k, name in enumerate(names)} for names in self._axes]

    def _items_of(self, copies: range) -> Bools:
        if copies not in self._items:
            self._items[copies] = self._reached(copies)
        return self._items[copies]

    def _reached(self, copies: range) -> Bools:
        """(S, P, I): the items that this site has a lane to."""
        problem = self._problem
        sites = np.array(copies)[problem.siting.status[copies] != CLOSED]
        if not isinstance(problem, RiskPooling):
            return problem.usable[sites].any(axis=0)[None, None]
        scenarios, products = problem.lanes.layers
        index = np.ix_(range(scenarios), range(products), sites, range(problem.shape[3]))
        fits = np.isfinite(problem.lanes.unscaled_cost(*index)).any(axis=2) | ~problem.needed
        tied = np.flatnonzero([problem.same_site_in_scenarios, problem.same_site_for_products])
        return problem.needed & fits.all(axis=tuple(tied), keepdims=True)


class Variables(Mapping):
    """The backend's variables by the user's names. Each is made when it is first asked for."""

    def __init__(
        self,
        find: Callable[[Any], Choice],
        variable: Callable[[Choice], Any],
        keys: Callable[[], Iterator[Any]],
        count: Callable[[], int],
    ) -> None:
        self._find, self._variable, self._keys, self._count = find, variable, keys, count

    def __getitem__(self, key: Any) -> Any:
        return self._variable(self._find(key))

    def __contains__(self, key: Any) -> bool:
        try:
            self._find(key)
        except KeyError:
            return False
        return True

    def __iter__(self) -> Iterator[Any]:
        return self._keys()

    def __len__(self) -> int:
        return self._count()


def _like(keys: Any) -> str:
    return f" Keys look like {next(iter(keys), None)!r}."
