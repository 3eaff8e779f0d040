"""The published experiments, by name."""

from collections.abc import Callable

from locinv_conic.experiments.papers import capacities, correlations, keskin, snyder, weights
from locinv_conic.experiments.papers.study import Lab, Study

_ABS = "Atamtürk, Berenguer and Shen (2012)"

STUDIES: dict[str, tuple[str, Callable[[Lab], Study]]] = {
    "atamturk-table-1": (f"{_ABS}, Table 1: sites against the cost weights", weights.table_1),
    "atamturk-table-3": (f"{_ABS}, Table 3: capacities", capacities.table_3),
    "atamturk-table-4": (f"{_ABS}, Table 4: cover cuts under tight capacity", capacities.table_4),
    "atamturk-table-5": (f"{_ABS}, Table 5: polymatroid cuts and correlation", capacities.table_5),
    "atamturk-table-6": (f"{_ABS}, Table 6: uncertain lead times", correlations.table_6),
    "atamturk-table-7": (f"{_ABS}, Table 7: many products", correlations.table_7),
    "atamturk-figure-1": (f"{_ABS}, Figure 1: two correlated regions", correlations.figure_1),
    "atamturk-figures-2-4": (
        f"{_ABS}, Figures 2 to 4: correlation and lead times",
        correlations.figures_2_to_4,
    ),
    "atamturk-figure-5": (f"{_ABS}, Figure 5: correlated products", correlations.figure_5),
    "shen": ("Shen, Coullard and Daskin (2003), Tables 2 to 4: the cost weights", weights.shen),
    "shu": ("Shu, Teo and Shen (2005), Tables 5 to 9: up to 500 customers", weights.shu),
    "snyder": ("Snyder, Daskin and Teo (2007), Tables 2, 4 and 6: scenarios", snyder.scenarios),
    "keskin": ("Keskin (2007), Tables 6, 8, 15, 20, 36 and 37: integration's gains", keskin.gains),
}
