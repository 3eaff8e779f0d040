"""Users' files and DataFrames as problems, and back; the examples; the scenario generator."""

from locinv_conic.tables.designs import read_design
from locinv_conic.tables.instance import Instance
from locinv_conic.tables.reading import as_instance, read
from locinv_conic.tables.samples.examples import example
from locinv_conic.tables.samples.scenarios import with_scenarios
from locinv_conic.tables.settings import parse_setting

__all__ = [
    "Instance",
    "as_instance",
    "example",
    "parse_setting",
    "read",
    "read_design",
    "with_scenarios",
]
