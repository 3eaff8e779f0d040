"""The least cost against the number of sites, a setting or a rule's level."""

from locinv_conic.analysis.frontiers.curve import Frontier
from locinv_conic.analysis.frontiers.tracing import frontier

__all__ = ["Frontier", "frontier"]
