"""The cuts on a model that says nothing of its structure."""

from pyscipopt import SCIP_STAGE, Model

from cuts.cover_separation import COVERS, CoverSeparation
from cuts.scip.building import COVER_ROUNDS, NORM_ROUNDS
from cuts.scip.norms import separate_limits
from cuts.scip.plugin import Plugin
from cuts.scip.reading import detector_of, limits_in
from cuts.scip.separators import separate


def strengthen(model: Model, *, root_only: bool = False) -> list[Plugin]:
    """Attach separators for the model's roots of sums of binaries, and its conic knapsacks.

    The model keeps its variables, constraints and parameters. Call this once it is complete: the
    cuts rest on what it states now. The list is empty if there is nothing to cut.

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
    plugins = []
    if limits:
        plugins.append(separate_limits(model, variables, limits, NORM_ROUNDS.where(root_only)))
    if loads := [load for limit in limits for load in detector.loads(limit)]:
        covers = CoverSeparation(loads, COVERS)
        plugins.append(separate(model, variables, covers, COVER_ROUNDS.where(root_only)))
    return plugins
