"""A conic program in SCIP, in cvxpy, or in a file."""

from locinv_conic.backends.driver import make_backend, relax, run, search

__all__ = ["make_backend", "relax", "run", "search"]
