"""Why there is no design: which rules conflict, and how near each can come to its limit."""

from locinv_conic.algorithms.conflicts.conditions import AddedRows
from locinv_conic.algorithms.conflicts.explanation import explain, hardest_rule_note
from locinv_conic.algorithms.conflicts.ranges import has_unreachable_rule

__all__ = ["AddedRows", "explain", "hardest_rule_note", "has_unreachable_rule"]
