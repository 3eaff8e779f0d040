"""What a worker does with one instance. Each task's name and values are part of the format."""

from contextlib import suppress
from functools import cache
from typing import Any

import pandas as pd

from locinv_conic import analysis, model, solving
from locinv_conic.analysis.hindsight import OUT_OF_TIME
from locinv_conic.analysis.sequential import CUT_SHORT
from locinv_conic.errors import InputError, NotApplicableError
from locinv_conic.options import CUTS
from locinv_conic.result import Result
from locinv_conic.tables import Instance
from locinv_conic.tracker import clock

COUNTS = ("nodes", *(f"{cut}_cuts" for cut in CUTS))


def solve(instance: Instance, **options: Any) -> dict[str, Any]:
    """The usual solve."""
    _warm_up(instance.problem.model)
    return _design(solving.solve(instance, **options))


def compare(instance: Instance, **options: Any) -> dict[str, Any]:
    """The optimum beside locating first and stocking later."""
    _warm_up(instance.problem.model)
    result = solving.solve(instance, **options)
    if result.status == "interrupted":
        return _design(result)
    found = analysis.compare(instance, result, time_limit=options.get("time_limit"))
    other = found.designs["sequential"]
    if other.status == "interrupted":
        raise KeyboardInterrupt
    fits = other.status == "feasible"
    return _resting_on(_design(result), other.notes) | {
        "sequential_cost": other.objective if fits else None,
        "sequential_sites": len(other.sites) if fits else None,
    }


def regret(instance: Instance, **options: Any) -> dict[str, Any]:
    """The optimum over scenarios, and what it loses in each."""
    _warm_up(instance.problem.model)
    found = analysis.regret(instance, **options)
    overview = found.overview.drop(columns=["customers", "scenarios"]).to_dict("records")[0]
    return _resting_on(_design(found.result), found.notes) | overview


def reprice(instance: Instance, *, before: dict[str, Any], **options: Any) -> dict[str, Any]:
    """The optimum, and what it would cost to keep the one that the settings `before` gave."""
    _warm_up(instance.problem.model)
    earlier = solving.solve(instance.replace(**before), **options)
    if earlier.status != "optimal":
        return {"status": earlier.status, "note": "The design to keep was not proved optimal."}
    kept = solving.evaluate(instance, earlier)
    values = _design(solving.solve(instance, **options))
    return values | {"kept_cost": None if kept.violations else kept.objective}


def relax(instance: Instance, *, formulation: str) -> dict[str, Any]:
    """The continuous relaxation, without cuts."""
    bound = model.build(instance, backend="cvxpy", formulation=formulation).relax()
    return {"status": "optimal", "continuous_bound": bound}


def program(
    instance: Instance, *, cuts: list[str], gap: float, time_limit: float | None, **options: Any
) -> dict[str, Any]:
    """The bare conic program in SCIP: no start, no fixing, and no design to fall back on."""
    import locinv_conic.backends.scip  # noqa: F401 (loading SCIP is no part of a run's time)

    started = clock()
    built = model.build(instance, backend="scip", cuts=cuts, **options)
    _ = built.native  # which builds the program
    building = clock() - started
    # Before any search, the notes name each family that has nothing to act on.
    idle = built.solve(time_limit=0).notes
    if cuts and all(any(f"The {cut} cuts do not" in note for note in idle) for cut in cuts):
        raise NotApplicableError(" ".join(idle))
    left = None if time_limit is None else max(0.0, time_limit - building)
    result = built.solve(gap=gap, time_limit=left)
    counts, history = result.statistics, result.history
    return _outcome(result) | {
        "root_bound": counts.get("root_bound"),
        **{name: counts.get(name, 0) for name in COUNTS},
        "build_seconds": building,
        "separation_seconds": counts.get("separation_seconds", 0.0),
        "seconds": building + result.seconds,
        "history": list(zip(building + history["seconds"], history["bound"], strict=True)),
    }


def _outcome(result: Result) -> dict[str, Any]:
    names = ("status", "objective", "bound", "gap", "seconds")
    note = " ".join([*result.violations, *result.notes])
    return {name: getattr(result, name) for name in names} | {"note": note}


def _design(result: Result) -> dict[str, Any]:
    return _outcome(result) | {
        "sites": len(result.sites) if result.has_design else None,
        "open_sites": result.open_sites,
        **{f"cost_{part}": cost for part, cost in result.costs.items()},
    }


def _resting_on(values: dict[str, Any], notes: tuple[str, ...]) -> dict[str, Any]:
    """A row is not solved if the notes of its side solves say that one ran out of time."""
    note = " ".join([values["note"], *notes]).strip()
    cut_short = any(words in note for words in (OUT_OF_TIME, CUT_SHORT))
    return values | {"note": note, "status": "time_limit" if cut_short else values["status"]}


@cache
def _warm_up(name: str) -> None:
    """Load or compile a model's code, so that a worker's first run is not charged for it."""
    from locinv_conic.tables import keskin_generators

    if name == "risk_pooling":
        nodes = pd.DataFrame({"name": list("abcd"), "x": range(4), "y": 0, "demand": [5, 3, 4, 2]})
        costs = dict.fromkeys(("fixed_cost", "holding_cost", "order_cost", "days_per_year"), 2)
        small = Instance.from_tables(customers=nodes, demand_cv=0.5, **costs)
    else:
        small = getattr(keskin_generators, name)(3, *(() if name == "planar" else (2,)))
    with suppress(InputError):
        solving.solve(small)
