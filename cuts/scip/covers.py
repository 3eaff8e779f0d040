"""Cover cuts as a SCIP separator."""

from collections.abc import Collection, Sequence

from pyscipopt import SCIP_RESULT, Model, Sepa, Variable

from cuts.cover_separation import CoverSeparation
from cuts.scip.plugin import Plugin, callback, include_separator
from cuts.structure import Load


class _Separator(Plugin, Sepa):
    def __init__(self, variables: Sequence[Variable], separation: CoverSeparation) -> None:
        super().__init__(variables, separation.columns)
        self._separation = separation

    @callback(SCIP_RESULT.DIDNOTRUN)
    def sepaexeclp(self) -> dict[str, int]:
        return self._add(self._separation.cuts(self._point()), SCIP_RESULT.DIDNOTFIND)


def separate_covers(
    model: Model,
    variables: Sequence[Variable],
    loads: Sequence[Load],
    families: Collection[str],
    root_only: bool = False,
) -> Plugin:
    separator = _Separator(variables, CoverSeparation(loads, families))
    return include_separator(model, separator, "cover", root_only)
