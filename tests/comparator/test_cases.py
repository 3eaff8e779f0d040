from dataclasses import replace

import pytest

from locinv_conic.comparator import checks, closed_forms, reductions, studies
from locinv_conic.comparator.enumeration import optimum
from locinv_conic.comparator.settings import every_setting
from locinv_conic.options import BACKENDS, CUTS, FORMULATIONS, METHODS
from locinv_conic.problems.pooling import pools
from locinv_conic.problems.pooling.concave import Curve
from locinv_conic.problems.pooling.correlation import Correlation
from locinv_conic.problems.pooling.data import PoolingData
from locinv_conic.problems.rules import Rule


@pytest.fixture(scope="module")
def cases():
    return [*closed_forms.cases(), *studies.cases(), *reductions.cases()]


def test_enumeration_gives_every_closed_form_without_the_evaluators_code(cases, monkeypatch):
    def forbidden(*_):
        raise AssertionError("The comparator used the solvers' arithmetic.")

    for name, member in vars(PoolingData).items():
        if not name.startswith("_") and name not in PoolingData.__dataclass_fields__:
            monkeypatch.setattr(
                PoolingData, name, forbidden if callable(member) else property(forbidden)
            )
    for name in ("pools", "order_quantities"):
        monkeypatch.setattr(pools, name, forbidden)
    for name in ("on_sites", "on_demand", "on_distance", "shortfall"):
        monkeypatch.setattr(Rule, name, forbidden)
    monkeypatch.setattr(Curve, "__call__", forbidden)
    monkeypatch.setattr(Correlation, "matrix", forbidden)
    for case in cases:
        assert optimum(case.problem) == pytest.approx(case.expected, rel=1e-9), case.name


def test_each_case_passes_by_default_and_in_a_further_setting(cases):
    for number, case in enumerate(cases):
        settings = every_setting(case.problem)
        rows = list(
            checks.run(replace(case, settings=[settings[0], settings[number % len(settings)]]))
        )
        assert [row.verdict for row in rows[:-1]] == ["ok"] * (1 + len(case.facts)), case.name
        assert rows[-1].verdict in ("ok", "skipped"), rows[-1]


@pytest.mark.parametrize("name", list(reductions.features())[1:])
def test_every_rule_in_an_enumerated_case_moves_its_optimum(name):
    changes = reductions.features()[name]
    best = optimum(reductions.network(**changes))
    assert best < float("inf")
    for key in changes.keys() - {"customers", "demand", "scenarios", "lanes", "transport_rate"}:
        others = {other: value for other, value in changes.items() if other != key}
        assert optimum(reductions.network(**others)) != pytest.approx(best, rel=1e-5), key


def test_the_settings_hold_every_choice_in_both_backends():
    settings = every_setting(reductions.network(capacity=260))
    assert {options.method for options in settings} == set(METHODS)
    for backend in BACKENDS:
        own = [options for options in settings if options.backend == backend]
        assert {options.formulation for options in own} >= set(FORMULATIONS)
        assert {options.cuts for options in own} == {None, (), *((cut,) for cut in CUTS)}
