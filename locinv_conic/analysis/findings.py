"""The one layout of every analysis, on a terminal and in a notebook: lines, tables, notes."""

from abc import ABC, abstractmethod

import pandas as pd

from locinv_conic.display import notebook, text
from locinv_conic.display.words import printable


class Findings(ABC):
    notes: tuple[str, ...]

    @abstractmethod
    def _lines(self) -> list[str]:
        """The answer in sentences, the headline first."""

    @abstractmethod
    def _tables(self) -> dict[str, pd.DataFrame]:
        """The tables to show, by title."""

    def summary(self, *, rows: int | None = text.ROWS) -> str:
        """The findings as text. Tables are cut after `rows` rows."""
        return text.layout(self._lines(), self._tables(), self.notes, rows)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {printable(self._lines()[0])}>"

    def _repr_html_(self) -> str:
        return notebook.layout(self._lines(), self._tables(), self.notes)
