import re

import pytest

import locinv_conic as lc
from locinv_conic.algorithms import direct_delivery
from locinv_conic.comparator.keskin.samples import Sampler
from locinv_conic.errors import NotApplicableError
from locinv_conic.options import CUTS
from locinv_conic.tables import keskin_generators
from tests.keskin_helpers import assert_matches_enumeration, direct, in_other_units

MIXES = [
    (),
    ("throughput",),
    ("truck_capacity",),
    ("truck_capacity", "throughput"),
    ("capacity",),
    ("max_dispatches",),
    ("capacity", "max_dispatches"),
    ("capacity", "max_dispatches", "throughput"),
]


@pytest.mark.parametrize("limits", MIXES, ids="+".join)
@pytest.mark.parametrize("seed", range(12))
def test_auto_matches_enumeration(limits, seed):
    sampler = Sampler(100 * MIXES.index(limits) + seed, awkward=seed % 3 > 0)
    assert_matches_enumeration(sampler.direct_delivery(*limits, customers=1 + seed % 6))


@pytest.mark.parametrize("limits", MIXES, ids="+".join)
@pytest.mark.parametrize(
    "options",
    [
        {"method": "conic"},
        {"formulation": "paper"},
        {"method": "branch_and_cut"},
        {"method": "branch_and_cut", "backend": "cvxpy"},
        {"backend": "cvxpy"},
    ],
    ids=str,
)
def test_the_programs_match_enumeration(limits, options):
    instance = Sampler(MIXES.index(limits), awkward=True).direct_delivery(*limits, customers=3)
    assert_matches_enumeration(instance, **options)


@pytest.mark.parametrize("limits", MIXES[:4], ids="+".join)
def test_the_facility_location_engine_matches_enumeration(limits, monkeypatch):
    instance = Sampler(MIXES.index(limits), awkward=True).direct_delivery(*limits)
    assert_matches_enumeration(instance, method="column_generation")
    monkeypatch.setattr(direct_delivery, "MANY_SITES", 2)
    assert_matches_enumeration(instance)


@pytest.mark.parametrize("limits", [[], ["throughput"], ["capacity"], ["max_dispatches"]], ids=str)
def test_the_search_agrees_with_the_program_where_it_must_branch(limits):
    instance = keskin_generators.direct_delivery(16, 7, limits=limits, seed=3)
    search, program = (lc.solve(instance, method=m, gap=1e-7) for m in ("auto", "branch_and_cut"))
    assert search.status == program.status == "optimal"
    assert search.objective == pytest.approx(program.objective, rel=1e-6)


@pytest.mark.parametrize("limit", ["capacity", "max_dispatches"])
def test_the_largest_published_size_is_proved(limit):
    result = lc.solve(keskin_generators.direct_delivery(100, 30, limits=[limit], seed=1))
    assert result.status == "optimal"
    assert result.sites["utilisation"].max() == pytest.approx(1)


def test_limits_that_leave_a_single_choice():
    """(20 + 30)² = 100 × 25, so the orders must be 40 and 60."""
    sites = {"capacity": 100, "max_dispatches": 25, "status": ["open", "closed"]}
    result = lc.solve(direct(sites=sites))
    assert result.status == "optimal"
    assert list(result.policies["order_quantity"]) == pytest.approx([40, 60], rel=1e-4)


@pytest.mark.parametrize(("money", "goods"), [(1e6, 1), (1e-6, 1), (1, 1e6), (1, 1e-6)])
@pytest.mark.parametrize("method", ["auto", "conic"])
def test_units_change_no_design(money, goods, method):
    instance = Sampler(5).direct_delivery("capacity", "max_dispatches", "throughput", customers=4)
    usual, scaled = (
        lc.solve(instance),
        lc.solve(in_other_units(instance, money, goods), method=method),
    )
    assert scaled.status == "optimal"
    assert scaled.objective == pytest.approx(money * usual.objective, rel=1e-4)
    assert scaled.assignments["site"].equals(usual.assignments["site"])


@pytest.mark.parametrize(
    ("sites", "reason"),
    [
        ({"capacity": 50, "max_dispatches": 10}, "'far' fits in no site.*at most 500"),
        ({"capacity": [100, 1], "max_dispatches": 10}, "square roots of its demands"),
        ({"throughput": 800}, "'far' needs 900 units"),
    ],
)
def test_infeasibility_is_explained(sites, reason):
    result = lc.solve(direct(sites=sites))
    assert result.status == "infeasible"
    assert re.search(reason, result.violations[0])


@pytest.mark.parametrize(
    "options",
    [
        {"method": "column_generation"},
        {"formulation": "pairwise"},
        {"method": "lagrangian", "backend": "cvxpy"},
    ],
)
def test_what_does_not_fit_says_so(options):
    with pytest.raises(NotApplicableError):
        lc.solve(direct(sites={"capacity": 200}), **options)


def test_the_sequential_design_minimises_fixed_and_rated_transport():
    """At a rate of 1: west alone 47,300, east alone 47,417, both 38,800."""
    instance = direct(transport_rate=1)
    comparison = lc.compare(instance, lc.solve(instance))
    assert list(comparison.designs["sequential"].assignments["site"]) == ["west", "east"]
    assert comparison.savings["sequential"] > 0


def test_a_users_constraint_binds():
    model = lc.build(direct(sites={"capacity": 200}))
    model.add(model.assign["far", "west"] + model.assign["near", "west"] == 0)
    expected = lc.evaluate(direct(sites={"capacity": 200}), {"near": "east", "far": "east"})
    assert model.solve().objective == pytest.approx(expected.objective)


def test_cuts_that_were_asked_for_say_why_they_do_not_apply():
    notes = lc.solve(direct(sites={"capacity": 200}), cuts="all").notes
    assert len(notes) == len(CUTS)
    assert all("pooled stock, and this model has none" in note for note in notes)
