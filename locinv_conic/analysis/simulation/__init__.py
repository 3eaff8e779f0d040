"""A design's (Q, r) policies under sampled demand, or under the history."""

from locinv_conic.analysis.simulation.outcome import Simulation
from locinv_conic.analysis.simulation.simulator import prepare, simulate

__all__ = ["Simulation", "prepare", "simulate"]
