"""The greedy choice of sites under limits on nested regions, against every choice."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from locinv_conic.algorithms.decomposition.node import Node, Region
from locinv_conic.algorithms.decomposition.selection import least_total
from locinv_conic.problems.siting import CANDIDATE, CLOSED, OPEN

SITES = 7
SPANS = [(0, 7), (0, 4), (4, 7), (0, 2), (2, 4), (5, 7), (3, 4)]
CHOICES = (np.arange(2**SITES)[:, None] >> np.arange(SITES) & 1).astype(bool)


def of_each_site(values):
    return st.lists(values, min_size=SITES, max_size=SITES).map(np.array)


@given(
    of_each_site(st.integers(-5, 5).map(float)),
    of_each_site(st.sampled_from([CANDIDATE] * 4 + [OPEN, CLOSED])),
    st.lists(st.tuples(st.sampled_from(SPANS), st.integers(0, 2), st.integers(0, 3)), max_size=4),
)
def test_the_choice_is_the_cheapest_that_the_limits_allow(values, state, limits):
    regions = tuple(
        Region(np.isin(range(SITES), range(*span)), least, least + more)
        for span, least, more in limits
    )
    allowed = CHOICES[:, state == OPEN].all(axis=1) & ~CHOICES[:, state == CLOSED].any(axis=1)
    for members, least, most, _ in regions:
        counts = CHOICES[:, members].sum(axis=1)
        allowed &= (least <= counts) & (counts <= most)
    rules = Node(state, np.zeros(0), np.zeros(0), regions=regions).rules()
    best = (CHOICES @ values)[allowed].min(initial=np.inf)
    assert least_total(rules, values) == pytest.approx(best)
