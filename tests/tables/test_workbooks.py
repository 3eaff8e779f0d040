import datetime
import io
import re
import zipfile

import openpyxl
import pandas as pd
import pytest

import locinv_conic as lc
from locinv_conic.tables import limits
from tests.tables.samples import CUSTOMERS, assert_is_the_sample, silence

FRAME = pd.read_csv(io.StringIO(CUSTOMERS), dtype={"name": str})
ROWS = [list(FRAME), *FRAME.to_numpy().tolist()]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path / "plan.xlsx")
    return path / "plan.xlsx"


@pytest.mark.parametrize("name", ["plan.xlsx", "plan.ods"])
def test_titles_offsets_and_loose_sheet_names(tmp_path, name):
    settings = pd.DataFrame({"Setting": ["Holding cost", "service_level"], "Value": [2, "97.5%"]})
    with pd.ExcelWriter(tmp_path / name, engine="odf" if "ods" in name else "openpyxl") as writer:
        FRAME.to_excel(writer, sheet_name=" Retailers ", index=False, startrow=3, startcol=2)
        settings.to_excel(writer, sheet_name="SETTINGS", index=False)
    with silence():
        instance = lc.read(tmp_path / name)
    assert_is_the_sample(instance)
    assert instance.settings["service_level"] == 0.975
    assert instance.sources == ((tmp_path / name).resolve(),)


def test_the_only_sheet_holds_the_customers(tmp_path):
    totals = ["Total", None, None, "=SUM(D3:D5)", None, 1_715_000]
    assert_is_the_sample(
        lc.read(workbook(tmp_path, Data=[["Plan"], *ROWS, totals]), holding_cost=2)
    )


def test_numbers_as_names_and_dates_as_dates(tmp_path):
    orders = [[datetime.datetime(2025, 1, day, 9), "7", 2 * day] for day in (1, 3)]
    path = workbook(
        tmp_path,
        customers=[["name", "x", "y"], [7.0, 0, 0]],
        orders=[["date", "customer", "quantity"], *orders],
    )
    assert lc.read(path, holding_cost=1).history["7"].tolist() == [2, 0, 6]


@pytest.mark.parametrize(("cell", "shown"), [("#N/A", "#N/A"), ("=1+1", "never calculated")])
def test_an_error_cell_is_not_taken_for_no_limit(tmp_path, cell, shown):
    rows = [["name", "x", "y", "demand", "capacity"], ["A", 0, 0, 1, 5], ["B", 1, 1, 1, cell]]
    with pytest.raises(lc.InputError, match=f"'customers', row 3, column 'capacity'.*{shown}"):
        lc.read(workbook(tmp_path, customers=rows), holding_cost=1)


def test_a_stray_cell_far_away_is_refused_before_it_takes_memory(tmp_path):
    book = openpyxl.load_workbook(workbook(tmp_path, customers=ROWS))
    book["customers"]["XFD1048576"] = "x"
    book.save(tmp_path / "plan.xlsx")
    with pytest.raises(lc.InputError, match=r"1,048,576 rows × 16,384 columns.* GB"):
        lc.read(tmp_path / "plan.xlsx")


def ods_with(path, pattern, replacement):
    FRAME.assign(capacity=[1, 77, 1]).to_excel(path / "a.ods", index=False, engine="odf")
    with zipfile.ZipFile(path / "a.ods") as old, zipfile.ZipFile(path / "b.ods", "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(pattern, replacement, old.read(name).decode()))
    return path / "b.ods"


def test_an_error_cell_in_ods(tmp_path):
    error = 'table:formula="of:=NA()" office:value-type="string" office:string-value="">'
    cell = f"<table:table-cell {error}<text:p>#N/A"
    with pytest.raises(lc.InputError, match="row 3, column 'capacity': '#N/A'"):
        lc.read(ods_with(tmp_path, '<table:table-cell[^>]*"77"[^>]*><text:p>77', cell))


def test_only_filled_cells_count_toward_the_size_of_ods(tmp_path):
    rows = (
        '<table:table-row table:number-rows-repeated="1000000">'
        '<table:table-cell table:number-columns-repeated="1024" {}/>'
        "</table:table-row></table:table>"
    )
    assert_is_the_sample(
        lc.read(ods_with(tmp_path, "</table:table>", rows.format("")), holding_cost=1)
    )
    filled = rows.format('office:value-type="float" office:value="1"')
    with pytest.raises(lc.InputError, match="Too large"):
        lc.read(ods_with(tmp_path, "</table:table>", filled))


def test_a_workbook_that_unpacks_too_large_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 1000)
    with pytest.raises(lc.InputError, match="Too large: the unpacked bytes"):
        lc.read(workbook(tmp_path, customers=ROWS))


@pytest.mark.parametrize("length", [0, 3, 2000])
def test_a_damaged_workbook(tmp_path, length):
    path = workbook(tmp_path, customers=ROWS)
    path.write_bytes(path.read_bytes()[:length])
    with pytest.raises(lc.InputError, match="as a workbook"):
        lc.read(path)


def test_columns_are_mapped_in_the_settings_sheet(tmp_path):
    rows = [[*ROWS[0][:3], "Absatz", *ROWS[0][4:]], *ROWS[1:]]
    settings = [["setting", "value"], ["holding_cost", 2], ["columns.Absatz", "demand"]]
    assert_is_the_sample(lc.read(workbook(tmp_path, customers=rows, settings=settings)))


def test_a_wrong_setting_is_placed(tmp_path):
    path = workbook(tmp_path, customers=ROWS, settings=[["setting", "value"], ["holdng_cost", 2]])
    with pytest.raises(lc.InputError, match=r"'settings', row 2: .*Did you mean 'holding_cost'"):
        lc.read(path)
