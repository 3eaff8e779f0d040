"""What every model offers to the rest of the package."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar, Protocol

import numpy as np
from numpy.typing import NDArray

from locinv_conic.errors import InputError, did_you_mean

if TYPE_CHECKING:
    import pandas as pd

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

# A limit may be passed by this fraction: sums of decimal inputs are not exact in binary.
TOLERANCE = 1e-9


def omitted() -> np.ndarray:
    """The default of an array whose shape depends on other fields; see `fill_omitted`."""
    return np.zeros(0)


def fill_omitted(record: object, **defaults: np.ndarray) -> None:
    for name, default in defaults.items():
        if not getattr(record, name).size:
            object.__setattr__(record, name, default)


@dataclass(frozen=True, eq=False)
class Places:
    """Named points. `points` holds (longitude, latitude) if `geographic`, else (x, y)."""

    names: tuple[str, ...]
    points: Floats | None = None
    geographic: bool = False

    def __len__(self) -> int:
        return len(self.names)

    def names_of(self, rows: Ints) -> np.ndarray:
        """The names of these rows, for a table; None for the row -1."""
        return np.array([*self.names, None], dtype=object)[rows]

    def take(self, rows: Ints) -> Places:
        points = None if self.points is None else self.points[rows]
        return Places(tuple(self.names_of(rows)), points, self.geographic)

    def coordinates(self, rows: Ints) -> dict[str, Floats]:
        """The coordinate columns of these rows, for a table."""
        if self.points is None:
            return {}
        x, y = self.points[rows].T
        return {"latitude": y, "longitude": x} if self.geographic else {"x": x, "y": y}


@dataclass(frozen=True)
class Price:
    """A design's yearly cost by part, and each rule that it breaks, as a sentence."""

    costs: dict[str, float]
    violations: tuple[str, ...] = ()

    @property
    def total(self) -> float:
        return float(sum(self.costs.values()))


@dataclass(frozen=True, eq=False)
class Description:
    """A design as tables.

    `sites` has a row per open site: `site`, coordinates, `customers`, `annual_demand`, `cost` and
    `utilisation`. `assignments` has `customer`, `site`, `product` and `scenario` where they exist,
    the customer's coordinates, `annual_demand`, `distance` and `cost_to_serve`. `policies` has a
    row per stock, with `site`, `order_quantity`, `safety_stock` and `reorder_point`. A model may
    add columns, and further tables in `extra`.
    """

    sites: pd.DataFrame
    assignments: pd.DataFrame
    policies: pd.DataFrame
    extra: dict[str, pd.DataFrame] = field(default_factory=dict)
    location: tuple[float, float] | None = None


@dataclass(frozen=True, eq=False)
class NamedDesign:
    """A design as a user states it, not yet matched to a problem.

    `assignments` has the text columns `customer` and `site`, perhaps `product` and `scenario`,
    and as its index the row numbers in `source`. `open_sites` may add sites that serve nobody,
    and `sizes` gives the size of some.
    """

    assignments: pd.DataFrame
    source: str = "the design"
    open_sites: tuple[str, ...] = ()
    policies: pd.DataFrame | None = None
    location: tuple[float, float] | None = None
    sizes: Mapping[str, str] = field(default_factory=dict)

    def served(self) -> NamedDesign:
        """Without the rows that give no site."""
        sites = self.assignments["site"]
        return replace(self, assignments=self.assignments[sites.notna() & (sites != "")])

    def positions(self, column: str, names: Sequence[str]) -> Ints:
        """The position in `names` of each value in a column."""
        known = {name: position for position, name in enumerate(names)}
        values = self.assignments[column].tolist()
        found = np.array([known.get(value, -1) for value in values], dtype=np.int64)
        for k in np.flatnonzero(found < 0)[:1]:
            raise InputError(
                f"{self.source}, row {self.assignments.index[k]}, column {column!r}: the instance "
                f"has no {column} {values[k]!r}.{did_you_mean(str(values[k]), names)}"
            )
        return found

    def open_mask(self, names: Sequence[str]) -> Bools:
        """Which of the sites `names` the design uses or lists as open."""
        for name in self.open_sites:
            if name not in names:
                raise InputError(f"{self.source}, open sites: the instance has no site {name!r}.")
        is_open = np.isin(names, self.open_sites)
        is_open[self.positions("site", names)] = True
        return is_open


def used_share(amounts: Floats, limit: Floats) -> Floats:
    """The share of each limit that is used; unknown where there is none."""
    limited = np.isfinite(limit) & (limit > 0)
    return np.divide(amounts, limit, out=np.full(len(limit), np.nan), where=limited)


class Problem(Protocol):
    """One of the four models. The type of its designs is its own."""

    model: ClassVar[str]

    @property
    def variant(self) -> str:
        """The published model that these features amount to."""

    def price(self, design: Any) -> Price:
        """Check a design and compute its exact cost."""

    def describe(self, design: Any) -> Description: ...

    def design_from(self, named: NamedDesign) -> Any: ...

    def obstacles(self) -> list[str]:
        """Reasons, found without a search, why no design exists. Each one is a proof."""
