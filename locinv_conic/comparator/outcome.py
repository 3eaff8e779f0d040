"""The comparator's findings, as a table and as text."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from locinv_conic.comparator.checks import MISMATCH, OK, SKIPPED, UNPROVED, Check
from locinv_conic.display import notebook, text
from locinv_conic.display.words import counted

_COLUMNS = ("name", "basis", "setting", "relation", "expected", "found", "difference", "verdict")
_GRAVITY = {MISMATCH: 0, UNPROVED: 1, OK: 2, SKIPPED: 3}


@dataclass(frozen=True, eq=False, repr=False)
class Verification:
    """The comparator's findings.

    `table` has a row for each check in each setting: `check`, `basis`, `setting`, `relation`,
    `expected`, `found`, `difference`, `verdict` and `remark`. Infinity stands for "no design". The
    verdict is "ok", "MISMATCH", "unproved" (time ran out with a gap, and the expected value lies in
    it) or "skipped" (the setting does not apply, or no time was left).
    """

    table: pd.DataFrame

    @property
    def mismatches(self) -> pd.DataFrame:
        """The rows of `table` that failed."""
        return self.table[self.table["verdict"] == MISMATCH]

    @property
    def passed(self) -> bool:
        """Whether something was confirmed and nothing contradicted."""
        return self.mismatches.empty and bool((self.table["verdict"] == OK).any())

    def summary(self, *, every_row: bool = False) -> str:
        """The verdict, and each check in its worst setting or, with `every_row`, in all."""
        return text.layout([self._headline()], self._tables(every_row), (), None)

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return f"<Verification: {self._headline()}>"

    def _repr_html_(self) -> str:
        return notebook.layout([self._headline()], self._tables(False), ())

    def _headline(self) -> str:
        counts = self.table["verdict"].value_counts()
        tally = [f"{counts[v]:,} {v.lower()}" for v in _GRAVITY if v in counts]
        verdict = "Passed" if self.passed else "FAILED" if MISMATCH in counts else "Not verified"
        return f"{verdict}. {counted(len(self.table), 'comparison')}: {', '.join(tally)}."

    def _tables(self, every_row: bool) -> dict[str, pd.DataFrame]:
        if every_row:
            return {"Checks": _readable(self.table)}
        ranks = {
            "gravity": self.table["verdict"].map(_GRAVITY),
            "size": -self.table["difference"].abs(),
        }
        worst = pd.DataFrame(ranks).sort_values(list(ranks), kind="stable").index
        worst = self.table.loc[worst].drop_duplicates("check").sort_index()
        ran = (self.table["verdict"] != SKIPPED).groupby(self.table["check"]).sum()
        shown = _readable(worst).drop(columns=["setting", "remark"])
        shown.insert(2, "settings", worst["check"].map(ran))
        doubts = self.table[self.table["verdict"].isin([MISMATCH, UNPROVED])]
        doubts = doubts.sort_values("verdict", kind="stable")
        return {
            "Each check in its worst setting": shown,
            "Mismatches and open gaps": _readable(doubts).drop(columns="basis"),
        }


def tabulated(rows: Iterable[Check]) -> Verification:
    columns = [*_COLUMNS, "remark"]
    table = pd.DataFrame([[getattr(row, c) for c in columns] for row in rows], columns=columns)
    numbers = dict.fromkeys(("expected", "found", "difference"), float)
    return Verification(table.astype(numbers).rename(columns={"name": "check"}))


def _readable(table: pd.DataFrame) -> pd.DataFrame:
    def figures(values: pd.Series, digits: int, endless: str) -> list[str]:
        return [
            "-" if math.isnan(x) else endless if math.isinf(x) else f"{x:z.{digits}g}"
            for x in values
        ]

    signs = ["" if relation == "=" else f"{relation} " for relation in table["relation"]]
    expected = map(str.__add__, signs, figures(table["expected"], 10, "no design"))
    return table.drop(columns="relation").assign(
        expected=list(expected),
        found=figures(table["found"], 10, "no design"),
        difference=figures(table["difference"], 2, "-"),
    )
