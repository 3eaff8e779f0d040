"""Closed forms and enumeration, sharing no cost code with the solvers or the evaluator."""
