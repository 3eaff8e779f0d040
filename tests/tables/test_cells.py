import math

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import locinv_conic as lc
from locinv_conic.tables.cleaning.dates import date_column
from locinv_conic.tables.cleaning.numerals import numeral, one_number
from locinv_conic.tables.table import Sheet


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1,234.5", 1234.5), ("1.234,5", 1234.5), ("1'234.5", 1234.5), ("1 234,5", 1234.5),
        ("12,34,567", 1234567), ("$ 12", 12), ("12 EUR", 12), ("-$3", -3), ("($3.50)", -3.5),
        ("3-", -3), ("−3", -3), ("97.5%", 0.975), ("97,5 %", 0.975), ("1.2E+3", 1200),
        ("１２", 12), (".5", 0.5), ("0,125", 0.125), ("$ -", 0), ("unlimited", math.inf),
    ],
)  # fmt: skip
def test_numbers_as_people_write_them(text, value):
    assert one_number(text) == value


@pytest.mark.parametrize(
    "text", ["", "-", "1,2,3", "1.2.3", "12 34", "10-20", "5k", "1_000", "--1", "1/2", "nan", "1e"]
)
def test_what_is_no_number(text):
    assert one_number(text) is None


@given(st.integers(-(10**12), 10**12))
def test_grouped_money_reads_back_under_its_own_mark_only(cents):
    english = f"{cents / 100:,.2f}"
    german = english.translate(str.maketrans(",.", ".,"))
    assert numeral(english).point == numeral(german).comma == cents / 100
    assert math.isnan(numeral(english).comma)
    assert math.isnan(numeral(german).point)


def days(*cells, order=None):
    sheet = Sheet("orders.csv", ("date",), pd.DataFrame({0: list(cells)}, range(2, len(cells) + 2)))
    return [str(day)[:10] for day in date_column(sheet, 0, order)]


@pytest.mark.parametrize(
    "cell",
    [
        "2025-03-04", "2025/3/4", "20250304", "04.03.2025", "4 March 2025", "Mar 4, 2025",
        "04-Mar-25", "Tuesday, March 4th, 2025", "4. März 2025", "2025年3月4日", 45720, "45720.5",
        "2025-03-04T23:59:59-08:00", "2025-03-04 1:05 PM", pd.Timestamp("2025-03-04 23:00-08:00"),
    ],
)  # fmt: skip
def test_dates_as_people_write_them(cell):
    assert days(cell) == ["2025-03-04"]


def test_weeks_and_months_stand_for_their_first_day():
    assert days("2025-W10", "2025-03", "Mar-25") == ["2025-03-03", "2025-03-01", "2025-03-01"]


def test_one_date_settles_the_order_of_all():
    assert days("03/04/2025", "13/04/2025")[0] == "2025-04-03"
    assert days("03/04/2025", "04/13/2025")[0] == "2025-03-04"
    assert days("13/04/25", "14/04/25") == ["2025-04-13", "2025-04-14"]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["03/04/2025"], "row 2.* may be 2025-04-03 or 2025-03-04.*date_order"),
        (["25-04-13", "25-04-14"], 'date_order = "ymd"'),
        (["13/04/2025", "14/04/2025", "04/15/2025"], "row 4.*not a date in the order dmy"),
        (["2025-02-30"], "'2025-02-30' is not a date"),
        (["25-Mar"], "is not a date"),
        (["7"], "is not a date"),
    ],
)
def test_unclear_dates_are_refused(cells, message):
    with pytest.raises(lc.InputError, match=message):
        days(*cells)


def test_the_setting_decides_the_order():
    assert days("03/04/2025", order="mdy") == ["2025-03-04"]
    assert days("03/04/2025", order="dmy") == ["2025-04-03"]
