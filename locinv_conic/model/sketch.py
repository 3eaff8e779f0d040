"""What a user has added to a model, kept in the backend's own terms until a program is needed."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from locinv_conic.backends.base import Backend
from locinv_conic.formulations.program import Formulation, SiteColumns
from locinv_conic.model.choices import Choice, Choices
from locinv_conic.model.linear import Own, Reading
from locinv_conic.options import Options
from locinv_conic.tracker import Tracker

# Takes a function that evaluates the backend's expressions in a solution.
Found = Callable[[Callable[[Any], float]], None]


class Sketch(ABC):
    """Variables, constraints and costs with no program behind them, until `build` adds one.

    From then on `backend` holds it all, and later additions go straight in.
    """

    def __init__(self, choices: Choices, options: Options) -> None:
        self.choices, self.options = choices, options
        self.binaries: dict[Choice, Any] = {}
        self.variables: dict[str, Any] = {}
        self.constraints: list[Any] = []
        self.costs: dict[str, Any] = {}
        self.backend: Backend | None = None
        self.by_site: SiteColumns | None = None
        # Columns of the program whose variables were named before there was a program.
        self.renamed: dict[int, str] = {}

    @property
    def is_empty(self) -> bool:
        return not (self.variables or self.constraints or self.costs or self.is_altered)

    @property
    def is_altered(self) -> bool:
        """Whether the native model was seen to differ through some other way than `add`."""
        return False

    def add(self, *constraints: Any) -> None:
        checked = [self._checked_constraint(constraint) for constraint in constraints]
        if self.backend:
            self.backend.add(*checked)
        self.constraints += checked

    def add_cost(self, name: str, expression: Any) -> None:
        checked = self._checked_cost(expression)
        if self.backend:
            self.backend.add_cost(checked)
        self.costs[name] = checked

    def build(self, formulation: Formulation, cones: bool) -> Backend:
        self.by_site = formulation.by_site
        with self.guarded():
            self.backend = self._backend_with_variables(formulation, cones)
        self.backend.add(*self.constraints)
        for cost in self.costs.values():
            self.backend.add_cost(cost)
        return self.backend

    def guarded(self) -> AbstractContextManager[None]:
        """Wraps any work of the backend's on the variables that the user holds."""
        return nullcontext()

    def hand_over(self) -> None:  # noqa: B027
        """Note that the user has the native model."""

    def show(self, design: Any, values: dict[Own, float]) -> None:  # noqa: B027
        """Leave a solution that was found elsewhere on the variables, if they can hold one."""

    def show_completed(self) -> None:  # noqa: B027
        """Likewise the solution of `complete`, which a later search has overwritten."""

    @abstractmethod
    def binary(self, choice: Choice) -> Any: ...

    @abstractmethod
    def add_variable(self, name: str, lower: float, upper: float, integer: bool) -> Any: ...

    @abstractmethod
    def read(self) -> Reading | None:
        """The additions as they stand now; None if the objective is no longer the model's own."""

    @abstractmethod
    def complete(self, design: Any, tracker: Tracker, found: Found) -> None:
        """Hold a design fixed, and report the cheapest solution that meets every constraint."""

    @abstractmethod
    def _checked_constraint(self, constraint: Any) -> Any: ...

    @abstractmethod
    def _checked_cost(self, expression: Any) -> Any: ...

    @abstractmethod
    def _backend_with_variables(self, formulation: Formulation, cones: bool) -> Backend:
        """The program in the backend, tied to the variables that were handed out."""
