"""Small tables, and ways to read them as a user would."""

import warnings
from contextlib import contextmanager

import pandas as pd

import locinv_conic as lc

CUSTOMERS = """name,latitude,longitude,demand,demand_sd,fixed_cost
São Paulo,-23.55,-46.63,1250.5,300,120000
Zürich,47.37,8.54,80,12.25,95000
007,40.71,-74.01,410,55,1500000
"""
SETTINGS = {"holding_cost": 2, "fixed_cost": 100, "demand_cv": 0.5}


def customers(**columns):
    frame = {"name": ["A", "B", "C"], "x": [0, 3, 6], "y": [0, 4, 8], "demand": [10, 20, 30]}
    return pd.DataFrame({k: v for k, v in (frame | columns).items() if v is not None})


def sites(**columns):
    return pd.DataFrame({"name": ["P", "Q"], "x": [0, 6], "y": [0, 8]} | columns)


def table(header, *rows):
    return pd.DataFrame(list(rows), columns=header.split())


def build(**changes):
    return lc.Instance.from_tables(**{"customers": customers(), **SETTINGS, **changes})


def folder(path, **files):
    """Write each text or bytes as NAME.csv."""
    path.mkdir(exist_ok=True)
    for name, content in files.items():
        data = content if isinstance(content, bytes) else content.encode()
        (path / f"{name}.csv").write_bytes(data)
    return path


def read_customers(path, content, **settings):
    return lc.read(folder(path, customers=content), **{"holding_cost": 2, **settings})


def assert_is_the_sample(instance):
    problem = instance.problem
    assert problem.siting.customers.names == ("São Paulo", "Zürich", "007")
    points = [[-46.63, -23.55], [8.54, 47.37], [-74.01, 40.71]]
    assert problem.siting.customers.points.tolist() == points
    assert problem.mean.ravel().tolist() == [1250.5, 80, 410]
    assert problem.variance.ravel().tolist() == [300**2, 12.25**2, 55**2]
    assert problem.siting.fixed_cost.tolist() == [120_000, 95_000, 1_500_000]


@contextmanager
def silence():
    """Fail on any warning."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        yield
