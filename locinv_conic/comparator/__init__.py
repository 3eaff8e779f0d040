"""Closed forms and enumeration, sharing no cost code with the solvers or the evaluator."""

from locinv_conic.comparator.verification import Verification, verify

__all__ = ["Verification", "verify"]
