"""What solves each model. A model's code is loaded when it is first asked for.

That keeps numba and the solvers out of commands that solve nothing.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from locinv_conic.tracker import importing

if TYPE_CHECKING:
    from locinv_conic.formulations.program import Formulation
    from locinv_conic.options import Options
    from locinv_conic.tracker import Tracker


class Algorithm(NamedTuple):
    """`solve(problem, options, tracker, additions=None)` offers designs and raises the bound.

    `formulate` writes the conic program, where there is one. `sequential` gives the design of
    someone who locates first and stocks later, where that is not `solve` without stock costs.
    """

    solve: Callable[..., None]
    formulate: Callable[[Any, Options], Formulation] | None = None
    sequential: Callable[[Any, Options, Tracker], Any] | None = None


def _risk_pooling() -> Algorithm:
    from locinv_conic.algorithms.risk_pooling import solve
    from locinv_conic.formulations.risk_pooling import formulate

    return Algorithm(solve, formulate)


def _direct_delivery() -> Algorithm:
    from locinv_conic.algorithms.direct_delivery import sequential, solve
    from locinv_conic.formulations.direct_delivery import formulate

    return Algorithm(solve, formulate, sequential)


def _three_echelon() -> Algorithm:
    from locinv_conic.algorithms.three_echelon import sequential, solve
    from locinv_conic.formulations.three_echelon import formulate

    return Algorithm(solve, formulate, sequential)


def _planar() -> Algorithm:
    from locinv_conic.algorithms.planar import sequential, solve

    return Algorithm(solve, None, sequential)


class _OnDemand(Mapping[str, Algorithm]):
    def __init__(self, **loaders: Callable[[], Algorithm]) -> None:
        self._loaders = loaders

    def __getitem__(self, model: str) -> Algorithm:
        with importing():
            return self._loaders[model]()

    def __iter__(self) -> Iterator[str]:
        return iter(self._loaders)

    def __len__(self) -> int:
        return len(self._loaders)


ALGORITHMS: Mapping[str, Algorithm] = _OnDemand(
    risk_pooling=_risk_pooling,
    direct_delivery=_direct_delivery,
    three_echelon=_three_echelon,
    planar=_planar,
)
