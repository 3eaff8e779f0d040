"""A model's conic program, which is built when it is first needed."""

import time
from functools import cached_property
from typing import Any

from locinv_conic.algorithms.methods import ALGORITHMS
from locinv_conic.algorithms.regret_limits import with_regret_limits
from locinv_conic.backends.base import Backend
from locinv_conic.errors import NotApplicableError
from locinv_conic.formulations.program import Formulation
from locinv_conic.model.sketch import Sketch
from locinv_conic.tracker import Tracker

# A lane is a binary and a row, and takes SCIP about 10 kB at the root.
_BYTES_PER_LANE, _MOST_LANES = 10_000, 2_000_000
# Building cannot be broken off once it has begun, so it begins only if there is this much time.
_SECONDS_PER_LANE, _FEW_LANES = 5e-5, 10_000


class LazyProgram:
    """`cones` says whether square roots are cones, or are left to polymatroid cuts."""

    def __init__(self, problem: Any, sketch: Sketch, cones: bool) -> None:
        self.problem, self.sketch, self.cones = problem, sketch, cones
        self.build_seconds = 0.0
        self._has_limits = False

    @property
    def is_built(self) -> bool:
        return self.sketch.backend is not None

    def set_regret_limits(self, tracker: Tracker | None = None) -> None:
        if not self._has_limits:
            self.problem = with_regret_limits(self.problem, tracker)
            self._has_limits = tracker is None or not tracker.should_stop()

    @cached_property
    def formulation(self) -> Formulation:
        if reason := self._too_large():
            raise NotApplicableError(reason)
        self.set_regret_limits()
        formulate = ALGORITHMS[self.problem.model].formulate
        assert formulate is not None
        return formulate(self.problem, self.sketch.options)

    @property
    def backend(self) -> Backend:
        if self.sketch.backend is not None:
            return self.sketch.backend
        started = time.perf_counter()
        backend = self.sketch.build(self.formulation, self.cones)
        self.build_seconds = time.perf_counter() - started
        return backend

    def can_build(self, tracker: Tracker) -> bool:
        """Whether memory and the time left allow it; if not, the tracker is told why."""
        if self.is_built:
            return True
        lanes = self.sketch.choices.lane_count
        if reason := self._too_large():
            tracker.notes.append(reason)
        elif lanes > _FEW_LANES and lanes * _SECONDS_PER_LANE > tracker.remaining:
            tracker.notes.append(
                f"A program with {lanes:,} lanes cannot be built in the time left."
            )
            tracker.timed_out = True
        return not (reason or tracker.timed_out or tracker.interrupted)

    def _too_large(self) -> str | None:
        lanes = self.sketch.choices.lane_count
        if lanes <= _MOST_LANES:
            return None
        return (
            f"The conic program was not built: its {lanes:,} lanes would need about "
            f"{lanes * _BYTES_PER_LANE / 1e9:,.0f} GB, and the limit is {_MOST_LANES:,} lanes. "
            "Keep to linear constraints through `add`, or set max_distance."
        )
