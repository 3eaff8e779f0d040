"""Rows written in bulk read back as those that XlsxWriter writes cell by cell."""

import math

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import locinv_conic as lc
from locinv_conic.tables.saving import long_sheets
from locinv_conic.tables.saving.writers import write_workbook
from tests.display.samples import ODD_NAMES, odd_instance

TEXTS = st.sampled_from([*ODD_NAMES, " a ", "_x0041_", "<r>a</r>", "", None]) | st.text(max_size=4)
ROWS = st.tuples(TEXTS, st.floats(), st.integers(-(2**53), 2**53))


def read_back(table, path, long):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(long_sheets, "LONG", long)
        patch.setattr(long_sheets, "_ROWS_AT_ONCE", 2)
        write_workbook({"short": table[:0], "long": table}, path)
    return pd.read_excel(path, "long", engine="calamine", dtype=object, keep_default_na=False)


@settings(max_examples=40)
@given(st.lists(ROWS, min_size=1, max_size=5))
def test_any_table_reads_back_alike_either_way(tmp_path, rows):
    table = pd.DataFrame(rows, columns=["name", "cost", "count"])
    bulk, by_cell = (read_back(table, tmp_path / "a.xlsx", long) for long in (1, math.inf))
    pd.testing.assert_frame_equal(bulk, by_cell, check_exact=True)


def test_odd_names_written_in_bulk_stay_text(tmp_path, monkeypatch):
    monkeypatch.setattr(long_sheets, "LONG", 1)
    customers = odd_instance().tables["customers"]
    customers = customers[~customers["name"].str.contains("\x1b")]
    assert long_sheets.is_long_and_plain(customers)
    instance = odd_instance().replace(customers=customers)
    instance.save(tmp_path / "plan.xlsx")
    assert lc.read(tmp_path / "plan.xlsx").fingerprint() == instance.fingerprint()
    sheet = openpyxl.load_workbook(tmp_path / "plan.xlsx", read_only=True)["customers"]
    cells = [row[0] for row in sheet.iter_rows(min_row=2)]
    assert [(cell.value, cell.data_type) for cell in cells] == [(n, "s") for n in customers["name"]]
