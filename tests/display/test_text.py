from dataclasses import replace
from html.parser import HTMLParser

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import locinv_conic as lc
from locinv_conic.display import text, words
from tests.display.samples import ODD_NAMES, odd_result, pair, pair_result


def rows_of(summary):
    return [line.split() for line in summary.splitlines()]


def test_a_summary_gives_the_verdict_costs_and_policies():
    summary = lc.solve(pair(), gap=0).summary()
    assert summary.startswith("Optimal. 1 site serves 2 customers for 215.00 a year.")
    assert "No design costs less than 215.00" in summary
    assert ["transport", "45.00", "20.9%"] in rows_of(summary)
    assert ["A", "25.00", "10.00", "35.00", "25.00", "1.00"] in rows_of(summary)


@pytest.mark.parametrize("status", ["time_limit", "interrupted", "feasible"])
def test_an_unproved_design_is_never_called_optimal(status):
    result = replace(pair_result(), method="auto", status=status, bound=172.0, gap=0.2)
    assert "optim" not in result.summary().lower()
    assert "172.00 (gap 20.00%)" in result.summary()


def test_added_costs_stand_apart_and_count_in_the_total():
    rows = rows_of(replace(pair_result(), user_costs={"carbon_tax": 35.0}).summary())
    assert ["carbon_tax", "(added)", "35.00", "14.0%"] in rows
    assert ["total", "250.00", "100.0%"] in rows


def test_an_infeasible_instance_says_why():
    result = lc.solve(pair(capacity=1))
    assert result.summary().startswith("Infeasible. No design meets the limits.")
    assert result.violations[0] in result.summary()
    assert "Yearly cost" not in result.summary()


def test_long_tables_are_cut_unless_all_rows_are_asked_for():
    assert "... and 7 more rows" in odd_result().summary(rows=3)
    assert "total" in odd_result().summary(rows=3)
    assert "more rows" not in odd_result().summary(rows=None)


def test_names_stay_text_on_a_terminal():
    summary = odd_result().summary()
    assert "\x1b" not in summary
    assert all(name.replace("\x1b", r"\x1b") in summary for name in ODD_NAMES)


def test_names_stay_text_in_a_notebook():
    tags, texts = set(), []
    parser = HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.add(tag), texts.append
    parser.feed(odd_result()._repr_html_())
    assert not tags & {"script", "img"}
    assert all(words.printable(name) in "".join(texts) for name in ODD_NAMES)
    assert all(piece.count("$") < 2 for piece in texts)


def test_wide_characters_keep_columns_aligned():
    table = text.table(pd.DataFrame({"site": ["東京", "Oslo"], "n": [1, 20]}))
    assert table.splitlines() == ["site   n", "東京   1", "Oslo  20"]


@given(st.text())
def test_printable_text_is_one_line(name):
    assert len(f"<{words.printable(name)}>".splitlines()) == 1


@given(st.floats(1e-30, 1e30))
def test_a_number_keeps_three_digits_at_any_scale(value):
    assert float(words.number(value).replace(",", "")) == pytest.approx(value, rel=6e-3, abs=0)


@given(st.floats(1e-300, 1))
def test_an_open_gap_never_reads_as_zero(gap):
    assert float(words.gap_percent(gap).strip("<%")) > 0
