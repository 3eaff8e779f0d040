"""`locinv solve`."""

from typing import Annotated

import typer

from locinv_conic.cli import shared
from locinv_conic.cli.answer import Out, answer, check_out
from locinv_conic.cli.side_solves import Baseline, SideSolves, todays_design
from locinv_conic.errors import InputError

Compare = Annotated[
    bool | None,
    typer.Option(
        "--compare/--no-compare",
        help="Show the saving against today and against locating first and stocking later. "
        "On by default with a baseline or --out.",
    ),
]
RuleCosts = Annotated[
    bool, typer.Option("--rule-costs", help="Solve again without each rule, to show what it costs.")
]


def command(
    path: shared.InstancePath,
    settings: shared.Settings = None,
    time_limit: shared.TimeLimit = None,
    gap: shared.Gap = shared.DEFAULT_GAP,
    as_json: shared.Json = False,
    out: Out = None,
    baseline: Baseline = None,
    compare: Compare = None,
    rule_costs: RuleCosts = False,
    method: shared.Method = "auto",
    backend: shared.Backend = None,
    solver: shared.Solver = None,
    formulation: shared.Formulation = None,
    cuts: shared.Cuts = None,
    root_only: shared.RootOnly = False,
    seed: shared.Seed = 0,
) -> None:
    """Find the cheapest network, and prove it."""
    from locinv_conic.algorithms.interpreter import INTERPRETER
    from locinv_conic.report.contents import Extras
    from locinv_conic.solving import solve

    if baseline is not None and compare is False:
        raise InputError("--baseline asks for the comparison that --no-compare turns off.")
    instance = shared.read_instance(path, settings)
    check_out(out, instance, baseline)
    if rule_costs and "rules" not in instance.tables:
        raise InputError("--rule-costs needs a table of rules, and the instance has none.")
    today = None if compare is False else todays_design(instance, baseline)
    if compare is None:
        deterministic = instance.problem.model != "risk_pooling"
        compare = today is not None or out is not None or (deterministic and not as_json)
    INTERPRETER.is_wanted = True
    result = solve(
        instance,
        method=method,
        gap=gap,
        time_limit=time_limit,
        backend=backend,
        solver=solver,
        formulation=formulation,
        cuts=cuts,
        root_only=root_only,
        seed=seed,
        progress=True,
    )
    sides = SideSolves(result, time_limit)
    has_scenarios = "scenario" in result.assignments
    extras = Extras(
        rule_costs=sides.rule_costs(instance, gap) if rule_costs else None,
        comparison=sides.compare(instance, today) if compare else None,
        regret=sides.regret(instance) if compare and out and has_scenarios else None,
    )
    answer(instance, result, extras, as_json=as_json, out=out, interrupted=sides.interrupted)
