"""Pricing all sites, on two threads where that is worth handing over."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from locinv_conic.algorithms.decomposition.coupled import Care
from locinv_conic.algorithms.decomposition.network import Network
from locinv_conic.algorithms.decomposition.pricing import Lanes, empty_prices, price_sites
from locinv_conic.algorithms.decomposition.selection import SiteRules
from locinv_conic.algorithms.decomposition.workspace import workspace_for
from locinv_conic.problems.base import Floats

# The lanes that take about a millisecond, in separable and in coupled blocks. The split depends on
# the network alone and never on the machine, so that results are the same everywhere.
_MANY_LANES = {True: 100_000, False: 1_500}


class Pricer:
    def __init__(self, network: Network) -> None:
        self.network, self.prices = network, empty_prices(network)
        self._work = workspace_for(network), workspace_for(network)
        self._unwanted = np.full(len(network.fixed), -np.inf)
        self._helper = ThreadPoolExecutor(1)  # its thread starts on first use, and ends with it

    def bound(
        self, lanes: Lanes, rules: SiteRules, duals: Floats, wanted: Floats | None, care: Care
    ) -> float:
        """The Lagrangian bound. `prices` gets the details, and `lanes` the chosen sets."""
        network = self.network
        wanted = self._unwanted if wanted is None else wanted
        kind = (network.proportional, None) if network.stock.separable else (None, care)

        def price(part: SiteRules, thread: int, resume: bool) -> float:
            work = self._work[thread]
            return price_sites(
                network, lanes, part, duals, wanted, work, self.prices, kind[0], kind[1], resume
            )

        is_split = lanes.first[-1] > _MANY_LANES[network.stock.separable]
        if is_split:
            # Each half writes only to its own sites. The limits on regions join them afterwards.
            live, none = np.sort(rules.live), slice(0)
            apart = rules._replace(members=rules.members[none], counts=rules.counts[none])
            other = self._helper.submit(price, apart._replace(live=live[1::2].copy()), 1, False)
            price(apart._replace(live=live[::2].copy()), 0, False)
            other.result()
        return price(rules, 0, bool(is_split))
