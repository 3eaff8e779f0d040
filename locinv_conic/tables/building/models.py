"""The builder of each model, by the name that the setting `model` gives it."""

from collections.abc import Callable
from typing import Any

from locinv_conic.tables.building import direct_delivery, planar, risk_pooling, three_echelon
from locinv_conic.tables.building.inputs import Inputs

BUILDERS: dict[str, Callable[[Inputs], Any]] = {
    "risk_pooling": risk_pooling.build,
    "direct_delivery": direct_delivery.build,
    "three_echelon": three_echelon.build,
    "planar": planar.build,
}
