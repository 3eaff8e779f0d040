"""What the experiments' plots share. Figures are made without pyplot, so they need no display."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from locinv_conic.display.network import PALETTE
from locinv_conic.display.words import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LONGEST_TEXT = 60


def panels(rows: int, columns: int, height: float = 3.2, **shared: Any) -> tuple[Figure, Any]:
    """A figure, and its axes as an array of rows × columns."""
    from matplotlib.figure import Figure

    class Chart(Figure):
        def _repr_png_(self) -> bytes:
            """A notebook draws a plain figure only once pyplot has been used."""
            from io import BytesIO

            self.savefig(image := BytesIO(), format="png", dpi=80)
            return image.getvalue()

    rows, columns = max(rows, 1), max(columns, 1)
    figure = Chart(figsize=(4.0 * columns + 2.2, height * rows + 0.3), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, **shared)
    for ax in axes.flat:
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(color="#e4e7eb", linewidth=0.6)
        ax.set_axisbelow(True)
    return figure, axes


def colour(position: int) -> str:
    return PALETTE[position % len(PALETTE)]


def literal(text: object) -> str:
    """A user's text, cut to a length that fits, and never taken for a formula."""
    line = printable(text)
    line = line if len(line) <= _LONGEST_TEXT else line[: _LONGEST_TEXT - 1] + "…"
    return line.replace("$", r"\$")


def add_legend(figure: Figure, title: str | None = None) -> None:
    """One entry for each label in any panel, to the right of them all."""
    lines = {line.get_label(): line for ax in figure.axes for line in ax.get_lines()}
    named = {str(label): line for label, line in lines.items() if not str(label).startswith("_")}
    if named:
        place: Any = "outside right upper"
        figure.legend(named.values(), named, loc=place, frameon=False, fontsize=9, title=title)
