"""One small study as rows, to lay out as planners do and to compare with its plain form."""

import csv
import warnings

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

import locinv_conic as lc

TOWNS = ["Alder", "Birch", "Cedar", "Damson", "Elm"]
SPOTS = [(10, 80), (35, 15), (60, 55), (90, 20), (5, 30)]
YEARLY = [730, 1460, 365, 2190, 1095]
DEPOTS = ["Quay", "Ridge", "Summit"]
YARDS = [(20, 60), (70, 30), (45, 90)]
RENTS = [9000, 7000, 8000]
SETTINGS = {"holding_cost": 3, "demand_cv": 0.5}

CUSTOMERS = [["name", "x", "y", "annual_demand"]]
CUSTOMERS += [[town, *spot, d] for town, spot, d in zip(TOWNS, SPOTS, YEARLY, strict=True)]
SITES = [["name", "x", "y", "fixed_cost"]]
SITES += [[depot, *yard, f] for depot, yard, f in zip(DEPOTS, YARDS, RENTS, strict=True)]
# Depots × towns, and towns × towns, by road.
KM = np.abs(np.array(YARDS)[:, None] - np.array(SPOTS)).sum(axis=2)
AMONG = np.abs(np.array(SPOTS)[:, None] - np.array(SPOTS)).sum(axis=2)


def only(rows, *positions, header=None):
    body = [[row[k] for k in positions] for row in rows]
    return [header or body[0], *body[1:]]


def headed(rows, *header):
    return [list(header), *rows[1:]]


UNPLACED = {"customers": only(CUSTOMERS, 0, 3), "sites": only(SITES, 0, 3)}


def pairs(values, starts=DEPOTS, ends=TOWNS):
    return [[a, b, values[j, i].item()] for j, a in enumerate(starts) for i, b in enumerate(ends)]


def matrix(values, corner="", down=DEPOTS, across=TOWNS):
    return [
        [corner, *across],
        *([name, *row] for name, row in zip(down, values.tolist(), strict=True)),
    ]


def beside(*tables):
    height = max(map(len, tables))
    padded = [t + [[""] * len(t[0])] * (height - len(t)) for t in tables]
    return [[cell for part in parts for cell in (*part, "")] for parts in zip(*padded, strict=True)]


def write(folder, sheets, form):
    """As a workbook or a folder of CSV files."""
    if form == "csv":
        for name, rows in sheets.items():
            with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as stream:
                csv.writer(stream).writerows(rows)
        return folder
    with xlsxwriter.Workbook(folder / "plan.xlsx") as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return folder / "plan.xlsx"


def plain(**changes):
    tables = {"customers": CUSTOMERS, "sites": SITES} | changes
    frames = {
        name: pd.DataFrame(rows[1:], columns=rows[0]) if isinstance(rows, list) else rows
        for name, rows in tables.items()
    }
    return lc.Instance.from_tables(**SETTINGS | frames)


def by_road(**changes):
    return plain(**UNPLACED | {"distances": KM.T} | changes)


def assert_same(instance, expected):
    for name in ("mean", "variance", "unit_cost", "capacity", "lead_time"):
        np.testing.assert_allclose(
            getattr(instance.problem, name), getattr(expected.problem, name), err_msg=name
        )
    for name in ("fixed_cost", "throughput"):
        own, other = (getattr(one.problem.siting, name) for one in (instance, expected))
        assert own == pytest.approx(other), name


def warnings_of(action):
    """What an action returns, and the text of its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = action()
    return found, "\n".join(str(warning.message) for warning in caught)
