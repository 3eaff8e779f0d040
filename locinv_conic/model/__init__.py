"""An instance that is open to the user's own variables, constraints and costs."""

from locinv_conic.model.model import Model, build

__all__ = ["Model", "build"]
