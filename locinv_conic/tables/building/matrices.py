"""Match the rows and columns of a matrix to names."""

from collections.abc import Sequence

import numpy as np

from locinv_conic.errors import InputError, did_you_mean, listed
from locinv_conic.problems.base import Floats, Ints
from locinv_conic.tables.building.inputs import Inputs
from locinv_conic.tables.table import Matrix


def label_positions(
    inputs: Inputs, matrix: Matrix, labels: Sequence[str], kind: str, side: str
) -> Ints:
    """Where each label of one side of a matrix stands among the customers, sites or products."""
    keys = min(inputs.keys(kind), key=lambda keys: (inputs.lookup(keys, labels) < 0).sum())
    found = inputs.lookup(keys, labels, matrix.source)
    unknown = [label for label, position in zip(labels, found, strict=True) if position < 0]
    if unknown:
        raise InputError(
            f"{matrix.source}: the {side} name {listed(unknown)}, but the instance has no such "
            f"{kind}.{did_you_mean(unknown[0], keys)}"
        )
    repeated = np.flatnonzero(np.bincount(found) > 1)
    if len(repeated):
        raise InputError(f"{matrix.source}: the {side} name {keys[repeated[0]]!r} twice.")
    return found


def lane_array(inputs: Inputs, matrix: Matrix) -> Floats:
    """Scenarios × products × sites × customers, infinite where a cell is empty or absent."""
    if matrix.rows is None or matrix.columns is None:
        return _bare_lanes(inputs, matrix)
    values, rows, columns = matrix.values, matrix.rows, matrix.columns
    sides = ["rows", "columns"]
    as_given = _strangers(inputs, rows, "customer") + _strangers(inputs, columns, "site")
    turned = _strangers(inputs, rows, "site") + _strangers(inputs, columns, "customer")
    if turned < as_given or (turned == as_given and matrix.corner == "site"):
        values, rows, columns, sides = values.T, columns, rows, sides[::-1]
    customers = label_positions(inputs, matrix, rows, "customer", sides[0])
    sites = label_positions(inputs, matrix, columns, "site", sides[1])
    array = np.full((len(inputs.names("site")), len(inputs.names("customer"))), np.inf)
    array[np.ix_(sites, customers)] = values.T
    return array[None, None]


def layer_axes(shape: tuple[int, ...], scenarios: int, products: int) -> tuple[int, ...]:
    """The lengths of the scenario and product axes that an array of lanes stands for."""
    leading = shape[:-2]
    if len(leading) == 1:
        by_scenario = scenarios > 1 and (leading[0] == scenarios or leading[0] != products)
        return (leading[0], 1) if by_scenario else (1, leading[0])
    return leading or (1, 1)


def _strangers(inputs: Inputs, labels: Sequence[str], kind: str) -> int:
    return min(int((inputs.lookup(keys, labels) < 0).sum()) for keys in inputs.keys(kind))


def _bare_lanes(inputs: Inputs, matrix: Matrix) -> Floats:
    kinds = ("scenario", "product", "customer", "site")
    scenarios, products, customers, sites = (len(inputs.names(kind)) or 1 for kind in kinds)
    shape = matrix.values.shape
    layers = layer_axes(shape, scenarios, products)
    fits = len(layers) == 2 and layers[0] in (1, scenarios) and layers[1] in (1, products)
    unclear = len(shape) == 3 and shape[0] == scenarios == products > 1
    if shape[-2:] != (customers, sites) or not fits or unclear:
        raise InputError(
            f"{matrix.source} has the shape {shape}, but it must be customers × sites, "
            f"{(customers, sites)}, or scenarios × products × customers × sites, "
            f"{(scenarios, products, customers, sites)}, where either of the first two may be 1."
        )
    return matrix.values.swapaxes(-1, -2).reshape(*layers, sites, customers)
