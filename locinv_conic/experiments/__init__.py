"""Many solves at once: ablations, sweeps and the published experiments, on one runner."""

from locinv_conic.experiments.ablation import ContradictionError, ablate
from locinv_conic.experiments.ablation_plots import plot_bounds, plot_profiles
from locinv_conic.experiments.reproduction import reproduce
from locinv_conic.experiments.summaries import summarise
from locinv_conic.experiments.sweep_plots import plot_site_frequency, plot_sweep
from locinv_conic.experiments.sweeps import sweep

__all__ = [
    "ContradictionError",
    "ablate",
    "plot_bounds",
    "plot_profiles",
    "plot_site_frequency",
    "plot_sweep",
    "reproduce",
    "summarise",
    "sweep",
]
