"""Small instances whose answers can be worked by hand, for the tests of output."""

import json

import pandas as pd

import locinv_conic as lc

# One of each kind of name that some format would run, parse or swallow.
ODD_NAMES = [
    "<script>document.title='run'</script>",
    "=1+1",
    r"$x_1$ $\frac{$",
    "[red]",
    "\x1b[31mred",
    "007",
    'Zürich & "Co", AG',
    "</script><img src=x onerror=\"document.title='run'\">",
    "{{ 7 * 7 }}",
    "NA",
]


def pair(**changes):
    """Serving both from A is optimal, at 215: fixed 100, transport 45, working 50, safety 20.

    The order quantity is 25, the safety stock 10 and the reorder point 35. From B it costs 250.
    """
    customers = pd.DataFrame(
        {"name": ["A", "B"], "x": [0, 3], "y": [0, 4], "demand": [16, 9], "demand_sd": [3, 4]}
    )
    settings = {"holding_cost": 2, "order_cost": 25, "safety_factor": 2, "fixed_cost": 100}
    return lc.Instance.from_tables(
        **{"customers": customers, "days_per_year": 1, **settings, **changes}
    )


def pair_result(**changes):
    return lc.evaluate(pair(**changes), {"A": "A", "B": "A"})


def on_the_globe(names, latitudes, longitudes, **changes):
    columns = {"name": names, "latitude": latitudes, "longitude": longitudes}
    customers = pd.DataFrame(columns).assign(demand=10.0, demand_sd=3.0)
    return lc.Instance.from_tables(customers=customers, holding_cost=2, fixed_cost=100, **changes)


def odd_instance():
    return on_the_globe(ODD_NAMES, [40 + k % 3 * 3 for k in range(10)], range(-115, -75, 4))


def odd_result():
    """Each customer is its own site, so that every name is in every table."""
    return lc.evaluate(odd_instance(), {name: name for name in ODD_NAMES})


def layered():
    """Two products in two scenarios. Only nuts in the boom are served from B."""
    rows = [(c, p, s) for c in "AB" for p in ("bolts", "nuts") for s in ("slump", "boom")]
    table = pd.DataFrame(rows, columns=["customer", "product", "scenario"])
    instance = pair(
        customers=pd.DataFrame({"name": ["A", "B"], "x": [0, 3], "y": [0, 4]}),
        demand=table.assign(demand=5.0, demand_sd=1.0),
        scenarios=pd.DataFrame({"name": ["slump", "boom"], "probability": [0.5, 0.5]}),
    )
    sites = ["B" if row[1:] == ("nuts", "boom") else "A" for row in rows]
    return instance, lc.evaluate(instance, table.assign(site=sites))


def study(names=("A", "B", "Far", "large", "Mill", "near")):
    """The pair with a third customer, sizes, a supplier and a rule. The optimum costs 292.

    A opens large, for 120, and serves A and B for 115 as in the pair. The mill charges 7 and 1 a
    unit, and leaving the far customer out costs 25. Half of all demand, 16 of 32, is within 1.
    """
    a, b, far, large, mill, near = names
    customers = {"x": [0, 3, 90], "y": [0, 4, 0], "demand": [16, 9, 7], "demand_sd": [3, 4, 1]}
    optional = {"unserved_cost": [None, None, 25 / 7]}
    sizes = {"size": ["small", large], "fixed_cost": [100, 120], "throughput": [20, 40]}
    return pair(
        customers=pd.DataFrame({"name": [a, b, far], **customers, **optional}),
        sites=pd.DataFrame({"name": [a, b], "x": [0, 3], "y": [0, 4]}),
        sizes=pd.DataFrame(sizes),
        suppliers=pd.DataFrame([{"name": mill, "x": 0, "y": 30, "unit_cost": 1, "fixed_cost": 7}]),
        rules=pd.DataFrame([{"name": near, "measure": "share", "at_least": 0.5, "within": 1}]),
        inbound_rate=0,
        fixed_cost=None,
    )


def strict_json(text):
    def refuse(word):
        raise AssertionError(f"{word} is not JSON")

    return json.loads(text, parse_constant=refuse)
