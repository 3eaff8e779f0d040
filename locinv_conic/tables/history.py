"""Demand and its correlation, estimated from an order history."""

from locinv_conic.errors import InputError
from locinv_conic.problems.correlation import Correlation
from locinv_conic.tables.demand import Demand
from locinv_conic.tables.inputs import Inputs


def estimated_demand(inputs: Inputs) -> tuple[Demand, Correlation | None]:
    raise InputError("An order history cannot be read yet.")
