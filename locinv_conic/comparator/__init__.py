"""Closed forms and enumeration, sharing no cost code with the solvers or the evaluator."""

from locinv_conic.comparator.outcome import Verification
from locinv_conic.comparator.verification import verify

__all__ = ["Verification", "verify"]
