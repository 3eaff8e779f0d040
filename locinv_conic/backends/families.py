"""The families of cuts, and what each of them acts on in a program."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from cuts.correlated import CorrelatedSeparation
from cuts.cover_separation import COVERS, CoverSeparation
from cuts.detection import Detector, Linear
from cuts.structure import SMALL_CONE, Affine, Cut, Limit, Load, Norm
from locinv_conic.formulations.program import Cone, Program, Root
from locinv_conic.options import CUTS, Options


def chosen_cuts(program: Program, options: Options) -> tuple[set[str], list[str]]:
    """The cut families to use, and a note for each requested one that has nothing to act on."""
    targets = {
        "polymatroid": bool(program.roots),
        **dict.fromkeys(COVERS, bool(program.knapsacks)),
        "site_cover": bool(program.site_covers),
        "correlated": any(cone.is_deviation for cone in program.cones),
        "block": program.pools_stock,
    }
    asked = CUTS if options.cuts is None else options.cuts
    # To ask for all is to ask for those that apply, so that needs a note only if none does.
    is_any_welcome = set(asked) == set(CUTS) and any(targets.values())
    notes = [
        f"The {cut} cuts do not apply: {_why_idle(program, cut)}."
        for cut in options.cuts or ()
        if not (targets[cut] or is_any_welcome)
    ]
    return {cut for cut in asked if targets[cut]}, notes


def _why_idle(program: Program, cut: str) -> str:
    if not program.pools_stock:
        return "they act on pooled stock, and this model has none"
    if cut in COVERS:
        return "no site has a capacity that can bind"
    if cut == "site_cover":
        return "the limits do not rule out that one site serves everyone"
    if cut == "correlated":
        return "this formulation has no cone of a correlated safety stock"
    hint = "; with correlation, the strengthened and pairwise ones do" if program.cones else ""
    return f"this formulation has no root of a plain sum{hint}"


def is_small(cone: Cone, program: Program) -> bool:
    return len(cone.columns) <= SMALL_CONE and not program.integer[cone.columns].any()


def root_limits(program: Program) -> list[Limit]:
    return [Limit((_norm(root),), Affine.of(root.target)) for root in program.roots]


def small_cone_limits(program: Program) -> list[Limit]:
    return [_as_limit(cone) for cone in program.cones if is_small(cone, program)]


def separations(
    program: Program, families: Collection[str], has_handler: bool = False
) -> Iterator[Any]:
    """For each chosen family but the polymatroid and block cuts, what finds its cuts at a point.

    With `has_handler`, cones that hold no lane itself get their cuts from that.
    """
    if set(COVERS) & set(families):
        yield CoverSeparation([Load(*knapsack) for knapsack in program.knapsacks], families)
    if "site_cover" in families:
        # The sites that stay closed may take away no more than the surplus.
        loads = [
            Load(sites, shares, 0 * shares, shares.sum() - 1, flipped=True)
            for sites, shares, _ in program.site_covers
            if shares.sum() > 1
        ]
        yield CoverSeparation(loads, COVERS, name="site_cover")
    cones = [cone for cone in program.cones if cone.is_deviation]
    cones = [cone for cone in cones if not has_handler or program.integer[cone.columns].any()]
    if "correlated" in families and cones:
        yield CorrelatedSeparation(_deviations(program, cones))


def site_cover_rows(program: Program) -> Iterator[Cut]:
    for sites, shares, fewest in program.site_covers:
        yield Cut("site_cover", sites, -np.ones(len(sites)), -fewest)
        yield Cut("site_cover", sites, -shares, -1.0)


def _norm(root: Root) -> Norm:
    return Norm(root.columns, root.weights, function=root.function or np.sqrt)


def _as_limit(cone: Cone) -> Limit:
    tails = list(map(Affine.of, cone.columns.tolist(), np.sqrt(cone.weights)))
    head = Affine.of(cone.left)
    if cone.left != cone.right:
        sides = np.array([cone.left, cone.right])
        head = Affine(sides, np.array([0.5, 0.5]))
        tails.append(Affine(sides, np.array([0.5, -0.5])))
    return Limit((Norm(cone.columns[:0], cone.weights[:0], tails=tuple(tails)),), head, "tangent")


def _deviations(program: Program, cones: list[Cone]) -> list[Limit]:
    """Each correlated deviation as a function of the lanes themselves."""
    bounds, rows = (program.lower, program.upper), (program.row_lower, program.row_upper)
    detector = Detector(Linear(*bounds, program.integer, program.matrix, *rows))
    roots = {root.target: _norm(root) for root in program.roots if root.function is None}
    limits = []
    for (norm,), head, _ in map(_as_limit, cones):
        found = detector.minorant(norm, roots)
        tails = tuple(filter(detector.is_binary, found.tails))
        limits.append(Limit((found._replace(tails=tails),), head, "correlated"))
    return limits
