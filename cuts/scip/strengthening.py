"""The cuts on a model that says nothing of its structure."""

from collections.abc import Mapping
from itertools import chain, compress

from pyscipopt import SCIP_STAGE, Model

from cuts.cover_separation import COVERS, CoverSeparation
from cuts.scip.chords import branch_on_chords
from cuts.scip.norms import separate_limits
from cuts.scip.plugin import Plugin
from cuts.scip.reading import detector_of, limits_in
from cuts.scip.separators import separate
from cuts.scip.tuning import COVER_ROUNDS, WITH_ROOTS, search_plan
from cuts.structure import Limit

# SCIP would give each product of two binaries a variable and three rows, and never leave the root.
_WITH_PRODUCTS = {"constraints/nonlinear/reformbinprods": False}


def strengthen(model: Model, *, root_only: bool = False) -> list[Plugin]:
    """Attach separators for the model's roots of sums of binaries, and its conic knapsacks.

    The model keeps its variables and constraints; some parameters that are still at their defaults
    are set to suit the cuts. Call this once it is complete: the cuts rest on what it states now.
    If there is nothing to cut, the list is empty and the model is untouched.

    Example:
        >>> from pyscipopt import Model, quicksum, sqrt
        >>> from cuts.scip import optimize, strengthen
        >>> model = Model()
        >>> model.hideOutput()
        >>> y, risk = [model.addVar(vtype="B", obj=-4) for _ in range(3)], model.addVar(obj=1)
        >>> _ = model.addCons(sqrt(quicksum(w * z for w, z in zip([9, 16, 144], y))) <= risk)
        >>> optimize(model, *strengthen(model))
        >>> round(model.getObjVal(), 4)
        -3.0
    """
    if model.getStage() != SCIP_STAGE.PROBLEM:
        raise ValueError("The model has been solved or presolved: call freeTransform() first.")
    detector, variables = detector_of(model), model.getVars()
    limits = list(limits_in(model, detector))
    if not limits:
        return []
    loads = [detector.loads(limit) for limit in limits]
    branched, rounds = search_plan([bool(own) for own in loads])
    plugins = [separate_limits(model, variables, limits, rounds.where(root_only))]
    if any(loads):
        covers = CoverSeparation(list(chain(*loads)), COVERS)
        plugins.append(separate(model, variables, covers, COVER_ROUNDS.where(root_only)))
    roots = [limit for limit in compress(limits, branched) if _is_one_root(limit)]
    if roots and not root_only:
        plugins[0].helpers.append(branch_on_chords(model, variables, roots))
        # SCIP would take what follows from a branch's rows to hold for their mirror images too.
        model.setParams({"misc/usesymmetry": 0} if len(limits) > 1 else {})
    has_products = any(norm.tails for limit in limits for norm in limit.norms)
    _tune(model, WITH_ROOTS | (_WITH_PRODUCTS if has_products else {}))
    return plugins


def _is_one_root(limit: Limit) -> bool:
    return len(limit.norms) == 1 and not limit.norms[0].tails


def _tune(model: Model, parameters: Mapping[str, object]) -> None:
    """A parameter that the user has changed stays as it is."""
    defaults = Model()
    for name, value in parameters.items():
        if model.getParam(name) == defaults.getParam(name):
            model.setParam(name, value)
