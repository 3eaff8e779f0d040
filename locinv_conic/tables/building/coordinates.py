"""Latitudes and longitudes that are in range, and yet look like a slip of the hand."""

import numpy as np

from locinv_conic.errors import listed
from locinv_conic.problems.base import Floats, Places
from locinv_conic.tables.building.inputs import Inputs
from locinv_conic.tables.schema import SLIPS
from locinv_conic.tables.table import Table

_MARGIN_DEGREES = 5.0


def warn_of_strays(inputs: Inputs, table: Table, places: Places, customers: Places) -> None:
    """Name places far from most customers, where one slip would explain it."""
    if places.points is None or customers.points is None or not places.geographic:
        return
    centre = np.median(customers.points, axis=0)
    radius = np.quantile(_degrees(customers.points, centre), 0.75, method="lower")
    near = 2 * radius + _MARGIN_DEGREES
    far = _degrees(places.points, centre) > 1.5 * near
    causes = {"Does 0, 0 stand for an unknown position?": ~places.points.any(axis=1)}
    causes |= {ask: _degrees(places.points @ mend, centre) <= near for ask, mend in SLIPS.items()}
    for question, explained in causes.items():
        rows = np.flatnonzero(far & explained)
        if len(rows):
            inputs.warn(
                f"{table.source}, row {table.frame.index[rows[0]]}: far from most customers: "
                f"{listed(places.names[k] for k in rows)}. {question}"
            )
        far &= ~explained


def _degrees(points: Floats, centre: Floats) -> Floats:
    """A rough distance, which is the short way round the globe."""
    east, north = (points - centre).T
    return np.hypot((east + 180) % 360 - 180, north)
