"""Sizes past which input is refused, before the memory for it is taken."""

from locinv_conic.errors import InputError

PAIRS = 1_000_000_000  # customers × sites, where lanes follow from coordinates
LANES = 250_000_000  # lanes that are held, times the products and scenarios that they differ by
DEMANDS = 50_000_000  # scenarios × products × (customers or sites)
CORRELATED = 6_000  # rows of a full correlation matrix
HISTORY_CELLS = 200_000_000  # periods × customers × products
TEXT_BYTES = 4_000_000_000
WORKBOOK_BYTES = 1_000_000_000  # unpacked
SHEET_CELLS = 50_000_000


def check_size(what: str, count: int, limit: int, bytes_each: float, advice: str) -> None:
    """`bytes_each` is 0 where the limit is one of time."""
    if count > limit:
        memory = f" That would take about {count * bytes_each / 1e9:,.1f} GB of memory."
        raise InputError(
            f"Too large: {what} come to {count:,}, and the limit is {limit:,}."
            f"{memory if bytes_each else ''} {advice}"
        )
