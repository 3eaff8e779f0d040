import unicodedata

import pytest

import locinv_conic as lc
from locinv_conic.tables import limits
from tests.tables.samples import CUSTOMERS, assert_is_the_sample, folder, read_customers

pytestmark = pytest.mark.usefixtures("either_size")

HEADER, BODY = CUSTOMERS.split("\n", 1)
GERMAN = CUSTOMERS.replace(",", ";").replace(".", ",")
SAVINGS = {
    "plain": CUSTOMERS,
    "mark": CUSTOMERS.encode("utf-8-sig"),
    "utf-16": CUSTOMERS.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CUSTOMERS.encode("utf-16-be"),
    "windows": CUSTOMERS.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CUSTOMERS.replace("\n", "\r"),
    "doubled returns": CUSTOMERS.replace("\n", "\r\r\n"),
    "decomposed accents": unicodedata.normalize("NFD", CUSTOMERS),
    "no-break space": CUSTOMERS.replace("São Paulo", "São\xa0Paulo"),
    "decimal commas": GERMAN,
    "grouped with points": GERMAN.replace("1250,5", "1.250,5").replace("120000", "120.000 €"),
    "grouped with spaces": GERMAN.replace("1500000", "1\u202f500\u202f000"),
    "pasted coordinates": GERMAN.replace("-23,55", "-23.55")
    .replace("47,37", "47.37")
    .replace("40,71", "40.71"),
    "dollars": CUSTOMERS.replace("120000", '"$120,000"').replace("1500000", '"$1,500,000.00"'),
    "compass": CUSTOMERS.replace("-23.55,-46.63", "23.55° S,46.63 W"),
    "separator line": "sep=;\n" + GERMAN,
    "bars": CUSTOMERS.replace(",", "|"),
    "title": 'Network plan, draft\n"two\nlines"\n\n' + CUSTOMERS,
    "empty rows": "\n" + CUSTOMERS.replace("\n", "\n,,,,,\n\n  \n"),
    "empty first column": "".join(f",{line}\n" for line in CUSTOMERS.splitlines()),
    "trailing separators": HEADER + "\n" + BODY.replace("\n", ",,\n"),
    "late trailing separators": CUSTOMERS + "\n" * 60 + ",,,,,,,,\n",
    "spaces": CUSTOMERS.replace(",", " , "),
    "capitals": HEADER.upper() + "\n" + BODY,
    "totals": CUSTOMERS + "Total,,,1740.5,,1715000\n",
    "unnamed totals": CUSTOMERS + ",,,1740.5,,1715000\n",
    "totals with averages": CUSTOMERS + "TOTAL (3 stores),21.51,-37.37,1740.5,,1715000\n",
    "footnote": CUSTOMERS + "\nSource: planning system\n",
    "code fence": f"```csv\n{CUSTOMERS}```\n",
    "units row": HEADER + "\n,deg,deg,units/day,units,$/year\n" + BODY,
    "header again": CUSTOMERS.replace("007", HEADER + "\n007"),
    "remarks": HEADER + ",Remarks\n" + BODY.replace("\n", ',"geprüft, ok"\n'),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_each_way_of_saving_reads_the_same(tmp_path, saving):
    assert_is_the_sample(read_customers(tmp_path, SAVINGS[saving]))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",80,", ",-80,", "customers.csv, row 3, column 'demand': '?-80'? is not a finite"),
        (",80,", ",NaN,", "row 3, column 'demand': 'NaN' is not a number"),
        (",80,", ",#N/A,", "row 3, column 'demand': '#N/A' is not a number"),
        (",80,", ",inf,", "row 3, column 'demand': '?inf'? is not a finite"),
        (",80,", ",,", "row 3, column 'demand': the cell is empty"),
        (",80,", ',"80,5",', "row 3, column 'demand': '80,5' has the decimal mark|row 2.*mark"),
        (",12.25,", ",,", "row 3, column 'demand_sd': the cell is empty"),
        (",95000", ",", "row 3, column 'fixed_cost': the cell is empty"),
        ("47.37", "147.37", "row 3, column 'latitude': '?147.37.*swapped"),
        ("47.37", "47.37 E", "column 'latitude': 'e' after a number"),
        ("Zürich", "007", "row 4, column 'name': duplicate name '007', also in row 3"),
        ("Zürich", "", "row 3, column 'name': the cell is empty"),
        ("95000", "95,000", "row 3: there are more cells than the 6 headers, with '000'"),
        ("Zürich", '"Zürich', "row 3 opens a quotation mark"),
        pytest.param("Zürich", '"' + "x" * 200_000, "row 3: a cell never ends", id="endless"),
        ("Zürich", "Zü\0rich", "line 3: .* NUL"),
        ("120000\nZürich,47.37,8.54,80,12.25,95000", "$5\nZ,4,8,8,1,€5", "mixes the currencies"),
        (",demand,", ",demnd,", "no column 'demand'.*'demnd'"),
        ("demand_sd", "Demand", "'demand' and 'Demand' both mean demand"),
        (BODY, "", "no rows below its header"),
        (CUSTOMERS, "\n", "is empty"),
    ],
)
def test_a_fault_is_named_and_placed(tmp_path, old, new, message):
    with pytest.raises(lc.InputError, match=message):
        read_customers(tmp_path, CUSTOMERS.replace(old, new))


def test_rows_are_numbered_as_a_spreadsheet_shows_them(tmp_path):
    with pytest.raises(lc.InputError, match="row 6,"):
        read_customers(tmp_path, "Title\n\n" + CUSTOMERS.replace("Zürich,47", "\nZürich,x47"))


def test_a_shifted_row_under_a_trailing_separator_is_found(tmp_path):
    with pytest.raises(lc.InputError, match="row 2: there are more cells than the 4"):
        read_customers(tmp_path, "name,x,y,demand,\nA,0,0,1,200,\n")


def test_a_shifted_row_far_down_is_found(tmp_path):
    rows = "".join(f"c{k},{k},0,5\n" for k in range(99))
    with pytest.raises(lc.InputError, match="row 101: there are more cells"):
        read_customers(tmp_path, f"name,x,y,demand\n{rows}last,0,0,1,200\n")


@pytest.mark.parametrize(
    ("text", "by_point", "by_comma"),
    [
        ('name,x,y,demand\nA,0,0,"1,234"\n', 1234, 1.234),
        ("name;x;y;demand\nA;0;0;1.234\n", 1.234, 1234),
    ],
)
def test_an_ambiguous_number_waits_for_the_setting(tmp_path, text, by_point, by_comma):
    with pytest.raises(lc.InputError, match=r"row 2, column 'demand'.* may mean .* decimal"):
        read_customers(tmp_path, text)
    assert read_customers(tmp_path, text, decimal=".").problem.mean.item() == by_point
    assert read_customers(tmp_path, text, decimal=",").problem.mean.item() == by_comma


@pytest.mark.parametrize(
    ("text", "demand"),
    [
        ("name,x,y,demand\nA,0,0,1.234\n", 1.234),
        ('name,x,y,demand\nA,0.5,0,"1,234"\n', 1234),
        ("name;x;y;demand\nA;0,5;0;1,234\n", 1.234),
        ("name;lat;lon;demand\nA;40,712;8;1.234\n", 1234),
    ],
)
def test_other_cells_settle_the_decimal_mark(tmp_path, text, demand):
    assert read_customers(tmp_path, text).problem.mean.item() == demand


def test_every_digit_of_a_number_is_kept(tmp_path):
    values = [0.1 + 0.2, 1234.5678901234567, 0.00012345678901234567]
    rows = "".join(f"c{k},0,0,{value!r}\n" for k, value in enumerate(values))
    assert (
        read_customers(tmp_path, "name,x,y,demand\n" + rows).problem.mean.ravel().tolist() == values
    )


@pytest.mark.parametrize(("name", "encoding"), [("Москва", "cp1251"), ("東京都", "cp932")])
def test_other_alphabets_need_their_code_page(tmp_path, name, encoding):
    data = f"name,x,y,demand\n{name},0,0,1\n".encode(encoding)
    with pytest.raises(lc.InputError, match=r"line 2: .* encoding ="):
        read_customers(tmp_path, data)
    assert read_customers(tmp_path, data, encoding=encoding).problem.siting.sites.names == (name,)


def test_a_guessed_code_page_is_never_silent(tmp_path):
    with pytest.warns(lc.InputWarning, match="Windows-1252: line 2 has 'Plzeò'"):
        read_customers(tmp_path, "name,x,y,demand\nPlzeň,0,0,1\n".encode("cp1250"))


@pytest.mark.parametrize("last", ["Total,3,3,7", "Total,5,9,30", "Total Wine,3,3,7", "#3,1,1,1"])
def test_a_customer_may_be_called_total(tmp_path, last):
    instance = read_customers(tmp_path, f"name,x,y,demand\nA,1,1,10\nB,2,2,20\n{last}\n")
    assert instance.problem.siting.customers.names == ("A", "B", last.split(",")[0])


@pytest.mark.parametrize("names", [("NA", "null", "nan", "TRUE"), ("007", "7", "1e3", "1.50")])
def test_names_that_look_missing_or_numeric_stay_text(tmp_path, names):
    rows = "".join(f"{name},0,0,1\n" for name in names)
    assert read_customers(tmp_path, "name,x,y,demand\n" + rows).problem.siting.sites.names == names


def test_totals_of_coordinates_are_no_site(tmp_path):
    folder(tmp_path, sites="name,x,y\nP,1,2\nQ,3,4\nTotal,4,6\n")
    problem = read_customers(tmp_path, "name,x,y,demand\nA,0,0,1\n").problem
    assert problem.siting.sites.names == ("P", "Q")


def test_a_period_in_a_row_of_units_counts(tmp_path):
    instance = read_customers(tmp_path, "name,x,y,demand\n,km,km,per week\nA,0,0,70\n")
    assert instance.problem.mean.item() == 10


def test_a_period_in_the_title_is_honoured(tmp_path):
    with pytest.warns(lc.InputWarning, match="'demand_sd' is taken to be as 'Weekly demand"):
        problem = read_customers(tmp_path, "Weekly demand by store\n" + CUSTOMERS).problem
    assert problem.mean.flat[1] == pytest.approx(80 / 7)
    assert problem.variance.flat[1] == pytest.approx(12.25**2 / 7)


def test_a_table_without_a_key_is_refused(tmp_path):
    with pytest.raises(lc.InputError, match=r"no column 'name'. Its headers are 'who'"):
        read_customers(tmp_path, "who,x,y,demand\nA,0,0,1\nA,1,1,1\n")


@pytest.mark.parametrize(
    "matrix",
    [
        ",P,Q\nA,1.5,2\nB,,4\n",
        "Costs by lane\n\ncustomer;Q;P\nB;4;\nA;2;1,5\n",
        "site,A,B\nP,1.5,\nQ,2,4\n",
        "Q,P,customer\n2,1.5,A\n4,,B\n",
        "customer,p,q,Remarks\nA,1.5,2,checked\nB,,4,\n",
        "customer,P,Q,Total\nA,1.5,2,3.5\nB,,4,4\nTotal,1.5,6,7.5\n",
        "Customer ID,warehouseID,cost\nA,P,1.5\nA,Q,2\nB,Q,4\nTotal,,7.5\n",
    ],
)
def test_lanes_as_a_matrix_or_a_list(tmp_path, matrix):
    folder(tmp_path, lanes=matrix, sites="name\nP\nQ\n")
    problem = read_customers(tmp_path, "name,demand\nA,1\nB,2\n").problem
    assert problem.unit_cost[0, 0].tolist() == [[1.5, float("inf")], [2, 4]]


def test_a_file_past_the_limit_is_refused_with_an_estimate(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "TEXT_BYTES", 100)
    with pytest.raises(lc.InputError, match=r"Too large: the bytes of .* GB"):
        read_customers(tmp_path, CUSTOMERS)
