"""The benchmark formats of Beasley's OR-Library and of Holmberg, Rönnqvist and Yuan (1999).

Both state plain facility location, with the cost of serving a customer's whole demand.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from locinv_conic.errors import InputError
from locinv_conic.problems.base import Floats
from locinv_conic.tables.files.decoding import read_text
from locinv_conic.tables.instance import Instance, assemble


def read_orlib(path: str | Path, *, capacitated: bool = False) -> Instance:
    """A warehouse file. With `capacitated`, its capacities limit the sites' throughput.

    capa, capb and capc leave the capacity open: `replace(throughput=...)` sets it.
    """
    limit, fixed_cost, body = _sections(Path(path), "an OR-Library")
    if capacitated and np.isnan(limit).any():
        raise InputError(
            f"{path} leaves the capacity open. Read it uncapacitated, and set throughput."
        )
    rows = body.reshape(-1, len(limit) + 1)
    return _instance(
        Path(path), fixed_cost, limit if capacitated else None, rows[:, 0], rows[:, 1:]
    )


def read_holmberg(path: str | Path) -> Instance:
    """A single-source capacitated file. Its capacities limit the sites' throughput."""
    limit, fixed_cost, body = _sections(Path(path), "a Holmberg")
    rows = body.reshape(len(limit) + 1, -1)
    return _instance(Path(path), fixed_cost, limit, rows[0], rows[1:].T)


def read_layout(path: Path, layout: str) -> Instance:
    if layout == "holmberg":
        return read_holmberg(path)
    return read_orlib(path, capacitated=layout == "orlib_capacitated")


def _sections(path: Path, kind: str) -> tuple[Floats, Floats, Floats]:
    """Capacities, fixed costs and the rest."""
    # Some published files go on with rubbish after a NUL.
    lines = read_text(path, until_nul=True).rstrip("\x1a").splitlines()
    numbers = []
    for row, line in enumerate(lines, start=1):
        try:
            numbers += [np.nan if w.lower() == "capacity" else float(w) for w in line.split()]
        except ValueError as error:
            raise InputError(f"{path}, line {row}: this is not {kind} file ({error}).") from None
    if len(numbers) < 2 or not all(n >= 1 and n.is_integer() for n in numbers[:2]):
        raise InputError(f"{path} is not {kind} file: it must start with two counts.")
    sites, customers = int(numbers[0]), int(numbers[1])
    expected = 2 + 2 * sites + customers * (sites + 1)
    if len(numbers) != expected:
        raise InputError(
            f"{path} has {len(numbers):,} numbers, but {kind} file of {sites:,} sites and "
            f"{customers:,} customers has {expected:,}."
        )
    values = np.array(numbers[2:])
    return values[0 : 2 * sites : 2], values[1 : 2 * sites : 2], values[2 * sites :]


def _instance(
    path: Path, fixed_cost: Floats, limit: Floats | None, demand: Floats, cost: Floats
) -> Instance:
    if (demand == 0).any():
        if limit is not None and cost[demand == 0].any():
            raise InputError(f"{path}: customer {demand.argmin() + 1} has costs, but no demand.")
        demand = np.where((demand == 0) & (limit is None), 1.0, demand)
    sites = pd.DataFrame({"name": range(1, len(fixed_cost) + 1), "fixed_cost": fixed_cost})
    tables = {
        "customers": pd.DataFrame({"name": range(1, len(demand) + 1), "demand": demand}),
        "sites": sites if limit is None else sites.assign(throughput=limit),
        "lanes": cost / np.where(demand == 0, 1.0, demand)[:, None],
    }
    settings = {"holding_cost": 1, "inventory_weight": 0, "days_per_year": 1, "demand_cv": 0}
    return assemble({}, {}, tables | settings, (path.resolve(),))
