"""What a workbook shows, and its cells alone do not say."""

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
from odf import opendocument, table

import locinv_conic as lc
from tests.tables.planners import (
    CUSTOMERS,
    KM,
    SETTINGS,
    SITES,
    assert_same,
    by_road,
    pairs,
    plain,
    warnings_of,
    write,
)
from tests.tables.samples import silence


def edited(folder, edit):
    sheets = {"customers": CUSTOMERS, "sites": [[*SITES[0], "capacity"], *SITES[1:]]}
    sheets["settings"] = [["setting", "value"], *SETTINGS.items()]
    with xlsxwriter.Workbook(folder / "plan.xlsx") as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
        edit(book, *book.worksheets())
    return folder / "plan.xlsx"


def test_merged_cells_fill_their_range(tmp_path):
    def edit(book, customers, sites, settings):
        sites.merge_range("E3:E4", 500, book.add_format())
        customers.merge_range("A8:D8", "Source: the sales ledger", book.add_format())

    instance = lc.read(edited(tmp_path, edit))
    assert instance.problem.capacity.tolist() == [float("inf"), 500, 500]
    assert len(instance.problem.siting.customers) == 5


@pytest.mark.parametrize("name", ["plan.xlsx", "plan.ods"])
def test_names_that_are_merged_down(tmp_path, name):
    rows = pd.DataFrame(pairs(KM), columns=["site", "customer", "distance"])
    with pd.ExcelWriter(tmp_path / name, engine="odf" if "ods" in name else "openpyxl") as writer:
        by_road().tables["customers"].to_excel(writer, sheet_name="customers", index=False)
        by_road().tables["sites"].to_excel(writer, sheet_name="sites", index=False)
        rows.set_index(["site", "customer"]).to_excel(writer, sheet_name="lanes")
    assert_same(lc.read(tmp_path / name, **SETTINGS), by_road())


@pytest.mark.parametrize(("sheet", "cell"), [(1, "D3"), (1, "E2"), (0, "A4"), (2, "B2")])
def test_a_formula_that_was_never_calculated(tmp_path, sheet, cell):
    path = edited(tmp_path, lambda book, *sheets: sheets[sheet].write_formula(cell, "=1+1"))
    with pytest.raises(lc.InputError, match=f"row {cell[1]}.*never calculated in {cell}"):
        lc.read(path)


def test_a_formula_with_its_result(tmp_path):
    path = edited(
        tmp_path, lambda book, _, sites, __: sites.write_formula("D2", "=9*1000", None, 9000)
    )
    with silence():
        assert_same(lc.read(path), plain())


@pytest.mark.parametrize("shown", ["0%", "0.0 %", 10])
def test_a_percent_format_is_a_typed_percentage(tmp_path, shown):
    def percent(sheet, cell, form=shown):
        def edit(book, *sheets):
            sheets[sheet].write(cell, 0.25, book.add_format({"num_format": form}))

        return edited(tmp_path, edit)

    with pytest.raises(lc.InputError, match="row 2: Setting holding_cost: '25%' is a percentage"):
        lc.read(percent(2, "B2"))
    with pytest.warns(lc.InputWarning, match="'fixed_cost' has percentages"):
        lc.read(percent(1, "D2"))
    with silence():
        assert lc.read(percent(2, "B3")).settings["demand_cv"] == 0.25
        assert lc.read(percent(2, "B2", '0.00"%"')).settings["holding_cost"] == 0.25


def test_what_is_hidden_gets_a_note(tmp_path):
    def edit(book, customers, sites, settings):
        customers.set_row(2, options={"hidden": True})
        customers.set_column("D:D", options={"hidden": True})
        sites.hide()
        book.add_worksheet("Spare depots").write_row(0, 0, SITES[0])

    instance = lc.read(edited(tmp_path, edit))
    assert_same(instance, plain())
    notes = "\n".join(instance.notes)
    assert "'customers': what is hidden is read like the rest: row 3 and column D" in notes
    assert "'sites': what is hidden is read like the rest: the whole sheet" in notes


def test_a_hidden_sheet_is_not_taken_for_its_contents(tmp_path):
    book = openpyxl.load_workbook(write(tmp_path, {"A": CUSTOMERS, "B": SITES}, "xlsx"))
    book["B"].sheet_state = "hidden"
    book.save(tmp_path / "plan.xlsx")
    with pytest.warns(lc.InputWarning, match="'B' is not read"):
        assert set(lc.read(tmp_path / "plan.xlsx", **SETTINGS).tables) == {"customers"}


def test_percentages_and_hidden_rows_in_ods(tmp_path):
    plain().tables["customers"].assign(fixed_cost=[1, 0.5, 1, 1, 1]).to_excel(
        tmp_path / "a.ods", index=False, engine="odf"
    )
    document = opendocument.load(tmp_path / "a.ods")
    row = document.spreadsheet.getElementsByType(table.TableRow)[2]
    row.setAttribute("visibility", "collapse")
    row.getElementsByType(table.TableCell)[4].setAttribute("valuetype", "percentage")
    document.save(tmp_path / "a.ods")
    _, said = warnings_of(lambda: lc.read(tmp_path / "a.ods", **SETTINGS))
    assert "row 3" in said
    assert "has percentages" in said
