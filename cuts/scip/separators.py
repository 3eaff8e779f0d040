"""Any separation on arrays as a SCIP separator."""

from collections.abc import Iterator, Sequence
from typing import Protocol

from pyscipopt import SCIP_RESULT, Model, Sepa, Variable

from cuts._arrays import Floats, Ints
from cuts.scip.plugin import Plugin, Rounds, callback, include_separator
from cuts.structure import Cut


class Separation(Protocol):
    columns: Ints

    def cuts(self, point: Floats) -> Iterator[Cut]: ...


class _Separator(Plugin, Sepa):
    def __init__(
        self, variables: Sequence[Variable], separation: Separation, rounds: Rounds
    ) -> None:
        super().__init__(variables, separation.columns, rounds)
        self._separation = separation

    def sepainitsol(self) -> None:
        self._begin()

    @callback(SCIP_RESULT.DIDNOTRUN)
    def sepaexeclp(self) -> dict[str, int]:
        if not self._has_turn():
            return {"result": SCIP_RESULT.DIDNOTRUN}
        return self._add(self._separation.cuts(self._point()), SCIP_RESULT.DIDNOTFIND)


def separate(
    model: Model, variables: Sequence[Variable], separation: Separation, rounds: Rounds
) -> Plugin:
    return include_separator(model, _Separator(variables, separation, rounds))
