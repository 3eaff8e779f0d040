"""Risk pooling: its arrays, its evaluator, and its designs as tables."""

from locinv_conic.problems.pooling.problem import RiskPooling

__all__ = ["RiskPooling"]
