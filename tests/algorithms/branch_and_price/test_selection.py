"""The choice of sites under nested regions and total capacity, against every choice."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from locinv_conic.algorithms.branch_and_price.selection import Region, Selection, cover_of
from locinv_conic.problems.siting import CANDIDATE, CLOSED, OPEN

SITES = 7
SPANS = [(0, 7), (0, 4), (4, 7), (0, 2), (2, 4), (5, 7), (3, 4)]
CHOICES = (np.arange(2**SITES)[:, None] >> np.arange(SITES) & 1).astype(bool)


def of_each_site(values):
    return st.lists(values, min_size=SITES, max_size=SITES).map(np.array)


VALUES = of_each_site(st.integers(-5, 9).map(float))
STATES = of_each_site(st.sampled_from([CANDIDATE] * 4 + [OPEN, CLOSED]))
LIMITS = st.lists(
    st.tuples(st.sampled_from(SPANS), st.integers(0, 2), st.integers(0, 3)), max_size=4
)
ROOM = of_each_site(st.integers(0, 9).map(float))


def found_and_true(values, state, limits=(), most=None, need=0.0):
    """Each is the best total, followed by the best with each site closed, and with each open."""
    regions = [Region(np.arange(*span), least, least + more) for span, least, more in limits]
    allowed = CHOICES[:, state == OPEN].all(axis=1) & ~CHOICES[:, state == CLOSED].any(axis=1)
    for region in regions:
        counts = CHOICES[:, region.sites].sum(axis=1)
        allowed &= (region.least <= counts) & (counts <= region.most)
    allowed &= most is None or CHOICES @ most >= need
    totals = np.where(allowed, CHOICES @ values, np.inf)[:, None]
    forced = np.array([np.where(side == CHOICES, totals, np.inf).min(axis=0) for side in (0, 1)])
    selection = Selection(state, regions, None if most is None else cover_of(most, float(need)))
    best, live = selection.best(values, np.zeros(SITES, dtype=np.int64)), state != CLOSED
    found = np.append(best, selection.forced_totals(values)[:, live])
    return found, np.append(totals.min(), forced[:, live])


@settings(max_examples=200)
@given(VALUES, STATES, LIMITS)
def test_nested_regions_are_met_exactly(values, state, limits):
    found, true = found_and_true(values, state, limits)
    assert found == pytest.approx(true)


@settings(max_examples=200)
@given(VALUES, STATES, ROOM, st.integers(0, 30))
def test_total_capacity_is_met_exactly(values, state, most, need):
    found, true = found_and_true(values, state, (), most, need)
    assert found == pytest.approx(true)


@settings(max_examples=200)
@given(VALUES, STATES, LIMITS, ROOM, st.integers(0, 30))
def test_both_together_give_a_bound(values, state, limits, most, need):
    found, true = found_and_true(values, state, limits, most, need)
    assert (found <= true + 1e-9).all()
