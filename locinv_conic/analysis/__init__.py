"""Questions about a design: what it saves, what it risks, and whether its service will hold."""

from locinv_conic.analysis.comparison import Comparison, compare
from locinv_conic.analysis.hindsight import Regret, regret
from locinv_conic.analysis.simulation import Simulation, simulate

__all__ = ["Comparison", "Regret", "Simulation", "compare", "regret", "simulate"]
