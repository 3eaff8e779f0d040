"""The comparator for the three deterministic models."""

from locinv_conic.comparator.keskin.given import instance_checks
from locinv_conic.comparator.keskin.known import cases

__all__ = ["cases", "instance_checks"]
