"""Joint location and inventory design, with a proof of optimality.

The names in `__all__` are the public interface. They load on first use, so that the command line
starts without the numerical libraries.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "InputError": "errors",
    "InputWarning": "errors",
    "Instance": "tables",
    "read": "tables",
    "example": "tables",
    "with_scenarios": "tables",
    "solve": "solving",
    "evaluate": "solving",
    "build": "model",
    "Model": "model",
    "Result": "result",
    "verify": "comparator",
    "compare": "analysis",
    "frontier": "analysis.frontiers",
    "rule_costs": "analysis.rule_costs",
    "regret": "analysis",
    "simulate": "analysis",
    "ablate": "experiments",
    "sweep": "experiments",
    "reproduce": "experiments",
    "write_report": "report",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
