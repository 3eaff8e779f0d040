"""What each cut family and formulation contributes, measured on the bare conic program."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd

from locinv_conic.display.words import number
from locinv_conic.errors import InputError, did_you_mean, listed
from locinv_conic.experiments import ablation_plots, tasks
from locinv_conic.experiments.ablation_cases import cases
from locinv_conic.experiments.runner import Run, execute
from locinv_conic.experiments.store import Store
from locinv_conic.experiments.summaries import SETTING, setting_names, summarise
from locinv_conic.options import CUTS, FORMULATIONS, Options
from locinv_conic.tables import Instance, as_instance

Source = Instance | str | Path
Names = str | Iterable[str]

USUAL = "usual"

_FIGURES = [
    *("objective", "bound", "gap", "continuous_bound", "root_bound", "root_gap", "root_gap_closed"),
    *(*tasks.COUNTS, "build_seconds", "separation_seconds", "seconds", "time_limit"),
]
_COLUMNS = ["instance", *SETTING, "seed", "status", *_FIGURES, "note", "run", "history"]

# What SCIP's tolerances can add to a bound.
_ROUNDING = 1e-6


class ContradictionError(RuntimeError):
    """Two runs on one instance proved things that cannot both be true."""


def ablate(
    instances: Source | Sequence[Source] | Mapping[str, Source] | None = None,
    *,
    cuts: Names = USUAL,
    formulations: Names = USUAL,
    separation: Names = USUAL,
    seeds: int | Iterable[int] = 1,
    gap: float = Options.gap,
    time_limit: float | None = 60,
    out: str | Path | None = None,
    jobs: int = 1,
    executor: Any = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Solve each instance under every setting, and return a row for each run.

    Args:
        instances: one, several, or a mapping from names to them. Without any, Models 1 to 6 of
            Atamtürk et al. run at 25 to 150 nodes. "usual" then means the strengthened
            formulation, cuts in the tree, and each family on top of polymatroid cuts. For your own
            instances it means each family alone, in both formulations and both places.
        cuts: the choices to compare: "none", "all", a family, or families joined by "+".
        formulations: any of "paper", "strengthened" and "pairwise", and "no_cones", which is the
            strengthened one with its roots enforced by polymatroid cuts alone.
        separation: "root" for cuts at the root node only, and "tree" for cuts at every node.
        seeds: SCIP's seeds, or how many.
        time_limit: seconds for each run.
        out: a folder for the runs, tables and plots. Runs that it holds are not repeated.
        jobs: how many local processes. Runs that share a core distort each other's times.
        executor: a `concurrent.futures` executor, a Dask client or a Dask scheduler's address.
        progress: show a progress bar on a terminal.

    Raises:
        ContradictionError: if one run's bound is above another's design.

    Example:
        >>> import locinv_conic as lc
        >>> us88 = lc.example("us88")
        >>> five = us88.replace(customers=us88.tables["customers"].head(5))
        >>> runs = lc.ablate(
        ...     five, cuts=["none", "polymatroid"], formulations="strengthened", separation="tree"
        ... )
        >>> from locinv_conic.experiments import plot_bounds, plot_profiles, summarise
        >>> summarise(runs)["solved"].tolist()
        [1, 1]
        >>> plot_profiles(runs).savefig("profiles.png")
        >>> plot_bounds(runs).savefig("bounds.png")
    """
    is_bundled = instances is None
    if formulations == USUAL:
        formulations = "strengthened" if is_bundled else "paper,strengthened"
    if separation == USUAL:
        separation = "tree" if is_bundled else "root,tree"
    runs = []
    for name, (instance, usual) in _with_usual_cuts(instances).items():
        choices = usual if cuts == USUAL else cuts, formulations, separation
        runs += ablation_runs({"instance": name}, instance, *choices, seeds, gap, time_limit)
    store = Store(out)
    table = measured(execute(runs, store, jobs, executor, progress), ["instance"])[_COLUMNS]
    store.save_table("runs", table.drop(columns="history"))
    check_agreement(table, ["instance"])
    if out is not None:
        store.save_table("summary", summarise(table))
        store.save_figure("profiles", ablation_plots.plot_profiles(table))
        store.save_figure("bounds", ablation_plots.plot_bounds(table))
    return table


def ablation_runs(
    labels: dict[str, Any],
    instance: Instance,
    cuts: Names,
    formulations: Names,
    separation: Names = "tree",
    seeds: int | Iterable[int] = 1,
    gap: float = Options.gap,
    time_limit: float | None = None,
) -> list[Run]:
    """One instance's runs, and the relaxation of each formulation."""
    if instance.problem.model == "planar":
        raise InputError("The planar model is not a conic program, so it has nothing to ablate.")
    make, runs = partial(as_instance, instance), []
    families = {choice: _families(choice) for choice in _choices("cuts", cuts)}
    places = _choices("separation", separation, ("root", "tree"))
    for form in _choices("formulation", formulations, (*FORMULATIONS, "no_cones")):
        shape: dict[str, Any] = {"formulation": "strengthened" if form == "no_cones" else form}
        runs.append(Run(tasks.relax, make, shape, labels | {"formulation": form}))
        shape = shape | {"cones": form != "no_cones", "gap": gap, "time_limit": time_limit}
        for choice, chosen in families.items():
            for place, seed in product(places if chosen else ["none"], _seeds(seeds)):
                Options(cuts=tuple(chosen), gap=gap, time_limit=time_limit, seed=seed)
                options = shape | {"cuts": chosen, "root_only": place == "root", "seed": seed}
                setting = dict(zip(SETTING, (form, choice, place), strict=True))
                row = labels | setting | {"seed": seed, "time_limit": time_limit}
                runs.append(Run(tasks.program, make, options, row))
    return runs


def measured(rows: pd.DataFrame, instance: list[str]) -> pd.DataFrame:
    """The rows of `ablation_runs`, with the gaps. The columns `instance` tell instances apart."""
    rows = rows.reindex(columns=list(dict.fromkeys([*rows, *_COLUMNS[1:]])))
    rows = rows.astype(dict.fromkeys(_FIGURES, float) | {"note": object}).fillna({"note": ""})
    is_relaxation, keys = rows["seed"].isna(), [*instance, "formulation"]
    bounds = rows.loc[is_relaxation, [*keys, "continuous_bound"]]
    runs = rows[~is_relaxation].drop(columns="continuous_bound").merge(bounds, "left", on=keys)
    best = runs.groupby(instance)["objective"].transform("min")
    root, open_gap = np.minimum(runs["root_bound"], best), best - runs["continuous_bound"]
    # A share of a gap that is itself within the solvers' tolerance would be noise.
    open_gap = open_gap.where(open_gap > Options.gap * best.abs())
    # A root that is stopped before it reaches the relaxation has closed nothing that can be stated.
    open_gap = open_gap.where(root >= runs["continuous_bound"] - Options.gap * best.abs())
    return runs.astype({"seed": int}).assign(
        root_gap=(best - root) / best,
        root_gap_closed=(root - runs["continuous_bound"]) / open_gap,
    )


def check_agreement(runs: pd.DataFrame, instance: list[str]) -> None:
    """Every bound must be at or below every design, whether or not either run finished."""
    for name, group in runs.groupby(instance, sort=False):
        bounds = group["bound"].mask(group["status"] == "infeasible", np.inf)
        cheapest = group["objective"].min()
        if bounds.max() > cheapest + _ROUNDING * max(abs(cheapest), 1):
            settings, highest = setting_names(group), bounds.max()
            claim = "no design exists" if highest == np.inf else f"a bound of {number(highest, 4)}"
            raise ContradictionError(
                f"Two settings disagree on {listed(name)}: [{settings[bounds.idxmax()]}] proved "
                f"{claim}, but [{settings[group['objective'].idxmin()]}] found a design that "
                f"costs {number(cheapest, 4)}. A cut, a formulation or the solver is wrong."
            )


def _with_usual_cuts(
    instances: Source | Sequence[Source] | Mapping[str, Source] | None,
) -> dict[str, tuple[Instance, list[str]]]:
    if instances is None:
        return {name: (case.instance, case.cuts) for name, case in cases().items()}
    return {name: (each, ["none", *CUTS, "all"]) for name, each in _named(instances).items()}


def _named(instances: Source | Sequence[Source] | Mapping[str, Source]) -> dict[str, Instance]:
    if isinstance(instances, Mapping):
        named = {str(name): as_instance(source) for name, source in instances.items()}
    else:
        is_one = isinstance(instances, str) or not isinstance(instances, Iterable)
        sources: list[Any] = [instances] if is_one else list(cast(Iterable, instances))
        read = [as_instance(source) for source in sources]
        named = dict(zip(names_of(sources), read, strict=True))
    if not named:
        raise InputError("An ablation needs at least one instance.")
    return named


def names_of(sources: Sequence[Source]) -> list[str]:
    """The last part of each path, with its position where that does not tell them apart."""
    names = ["instance" if isinstance(s, Instance) else Path(s).resolve().name for s in sources]
    return [f"{name} {k + 1}" if names.count(name) > 1 else name for k, name in enumerate(names)]


def _choices(what: str, given: Names, known: Sequence[str] | None = None) -> list[str]:
    parts = str(given).split(",") if isinstance(given, str | None) else given
    names = list(dict.fromkeys(filter(None, (str(part).strip() for part in parts))))
    if not names:
        raise InputError(f"An ablation needs at least one choice of {what}.")
    for name in names:
        if known and name not in known:
            hint = did_you_mean(name, known)
            raise InputError(f"Unknown {what} {name!r}: choose from {listed(known)}.{hint}")
    return names


def _families(choice: str) -> list[str]:
    if choice in ("none", "all"):
        return list(CUTS) if choice == "all" else []
    chosen = _choices("cut", choice.split("+"), CUTS)
    return [cut for cut in CUTS if cut in chosen]


def _seeds(seeds: int | Iterable[int]) -> list[int]:
    count = seeds if isinstance(seeds, int | np.integer) else 0
    chosen = list(dict.fromkeys(seeds if isinstance(seeds, Iterable) else range(count)))
    if not chosen:
        raise InputError(f"The seeds are {seeds!r}: give how many, 1 or more, or a list of them.")
    return chosen
