"""The page in headless Chromium. A script added to a copy of it uses it, and reports back."""

import html
import json
import os
import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import locinv_conic as lc
from locinv_conic.display.words import printable
from locinv_conic.report.page import render
from locinv_conic.tables.samples.cities import largest
from tests.display.samples import ODD_NAMES, layered, odd_instance, odd_result, on_the_globe, study

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="chromium is not on PATH")

PROBE = """
const all = (selector) => [...document.querySelectorAll(selector)];
const texts = (selector) => all(selector).map((node) => node.textContent);
const shown = (kind) => (draw(), marks.filter((mark) => mark.kind === kind));
function point(type, { x, y }) {
  const box = canvas.getBoundingClientRect();
  const at = { clientX: box.left + x, clientY: box.top + y, pointerId: 1 };
  canvas.dispatchEvent(new PointerEvent(type, at));
}
function choose(id, value) {
  Object.assign(byId(id), { value }).dispatchEvent(new Event("change"));
}
const overflow = () => document.documentElement.scrollWidth - document.documentElement.clientWidth;
const found = {};
"""


@pytest.fixture
def browse(tmp_path):
    def browse(page, script, width=1280):
        watch = "<script>const errors = []; onerror = (error) => errors.push(error);</script>"
        report = (
            "<script>parent.document.body.textContent = JSON.stringify({errors, found});</script>"
        )
        page = page.replace("</head>", f"{watch}</head>")
        page = page.replace("</body>", f"<script>{PROBE}{script}</script>{report}</body>")
        # A frame can be as narrow as a phone, and a headless window cannot.
        frame = f'<iframe width="{width}" height="900" srcdoc="{html.escape(page)}"></iframe>'
        (tmp_path / "page.html").write_text(f'<meta charset="utf-8">{frame}', encoding="utf-8")
        command = [
            *(CHROMIUM, "--headless", "--disable-gpu", "--disable-quic", "--no-first-run"),
            *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
            *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
            *(f"--user-data-dir={tmp_path / 'profile'}", "--window-size=1280,900", "--dump-dom"),
            (tmp_path / "page.html").as_uri(),
        ]
        dom = subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()
        answer = json.loads(html.unescape(re.search(r"<body>(.*)</body>", dom, re.DOTALL)[1]))
        assert answer["errors"] == []
        return answer["found"]

    return browse


def test_odd_names_stay_text_in_tables_and_under_the_pointer(browse):
    instance, result = odd_instance(), odd_result()
    comparison = lc.compare(instance, result, baseline=dict.fromkeys(ODD_NAMES, ODD_NAMES[0]))
    found = browse(
        render(instance, result, comparison),
        """
        found.cells = texts("#assignments td:first-child");
        found.chips = texts(".chips.good li");
        const tip = (mark) => (point("pointermove", mark), texts("#tooltip strong")[0]);
        found.tips = shown("site").map(tip);
        found.elements = [all("img").length, all("main script").length, document.title];
        choose("choose-design", "Today");
        found.today = shown("site").length;
        """,
    )
    names = list(map(printable, ODD_NAMES))
    assert sorted(found["cells"]) == sorted(found["tips"]) == sorted(names)
    assert found["chips"] == names[1:]
    assert found["elements"] == [0, 0, "Network design"]
    assert found["today"] == 1


def test_the_selectors_choose_the_product_and_scenario(browse):
    found = browse(
        render(*layered(), None),
        """
        const sites = () => shown("customer").map((mark) => mark.site);
        found.first = sites();
        choose("choose-product", "nuts");
        found.nuts = sites();
        choose("choose-scenario", "boom");
        found.boom = sites();
        """,
    )
    assert found == {"first": [0, 0], "nuts": [0, 0], "boom": [1, 1]}


def test_five_thousand_customers_can_be_zoomed_searched_and_sorted(browse):
    cities = largest(5000)
    sites = cities[["name", "latitude", "longitude"]][:2]
    instance = on_the_globe(cities["name"], cities["latitude"], cities["longitude"], sites=sites)
    west = (cities["longitude"] < -100).astype(int)
    result = lc.evaluate(instance, dict(zip(cities["name"], cities["name"][west], strict=True)))
    found = browse(
        render(instance, result, None),
        """
        const apart = () => shown("site").map((mark) => mark.x).reduce((a, b) => a - b);
        const before = apart();
        found.customers = shown("customer").length;
        byId("zoom-in").click();
        found.zoom = apart() / before;
        const x = shown("site")[0].x;
        point("pointerdown", { x: 300, y: 200 });
        point("pointermove", { x: 350, y: 200 });
        point("pointerup", { x: 350, y: 200 });
        found.dragged = shown("site")[0].x - x;
        found.rows = all("#assignments tbody tr").length;
        all("#assignments th button").find((button) => button.textContent === "Distance").click();
        found.farthest = texts("#assignments td")[0];
        const search = all("#assignments input")[0];
        Object.assign(search, { value: "albuq" }).dispatchEvent(new Event("input"));
        found.search = texts("#assignments td:first-child");
        """,
    )
    assert found == {
        "customers": 5000,
        "zoom": pytest.approx(2),
        "dragged": pytest.approx(50),
        "rows": 12,
        "farthest": result.assignments.set_index("customer")["distance"].idxmax(),
        "search": ["Albuquerque"],
    }


def test_a_crowd_is_thinned_until_it_is_zoomed_into(browse):
    x, y = np.random.default_rng(0).normal(size=(2, 20_000))
    customers = pd.DataFrame({"name": range(len(x)), "x": x, "y": y, "demand": 1, "demand_sd": 1})
    sites = pd.DataFrame({"name": ["A"], "x": 0, "y": 0})
    instance = lc.Instance.from_tables(
        customers=customers, sites=sites, holding_cost=1, fixed_cost=1
    )
    result = lc.evaluate(instance, dict.fromkeys(map(str, range(len(x))), "A"))
    found = browse(
        render(instance, result),
        """
        found.far = shown("customer").length;
        zoomBy(16);
        found.near = shown("customer").length;
        found.box = [[0, canvas.clientHeight], [canvas.clientWidth, 0]].map(placed().inverse);
        """,
    )
    (west, south), (east, north) = found["box"]
    assert 5_000 < found["far"] < 15_000
    assert found["near"] == ((west <= x) & (x < east) & (south < y) & (y <= north)).sum()


def test_a_study_with_odd_names_fits_a_phone_and_its_points_can_be_picked(browse):
    names = [ODD_NAMES[0], ODD_NAMES[7], ODD_NAMES[6], ODD_NAMES[8], "W" * 90, ODD_NAMES[7]]
    instance = study(names)
    result = lc.solve(instance)
    curve = lc.frontier(instance, rule={names[5]: [0.5, 0.7, 1.0]})
    costs = lc.rule_costs(instance, result)
    unreachable = lc.frontier(instance, sites=[3]).results[0]
    curve = replace(curve, results=(*curve.results[:2], unreachable))
    found = browse(
        render(instance, result, None, curve, None, costs),
        """
        found.overflow = overflow();
        found.map = ["site", "customer", "unserved", "supplier"].map((kind) => shown(kind).length);
        found.label = shown("site")[0].label;
        found.inbound = scene.inbound;
        found.rule = texts("#rules tbody td").slice(0, 5);
        found.reach = texts("#reach tbody tr:last-child td").slice(0, 2);
        all(".point")[1].click();
        found.picked = [shown("site").length, byId("choose-design").value];
        found.pressed = all(".point").map((point) => point.getAttribute("aria-pressed"));
        all(".point")[2].click();
        found.reason = byId("picked").textContent;
        found.elements = [all("img").length, all("main script").length, document.title];
        """,
        width=360,
    )
    assert "only 2 sites may open" in found.pop("reason")
    assert found == {
        "overflow": 0,
        "map": [1, 2, 1, 1],
        "label": f"{names[0]} ({names[3]})",
        "inbound": [[0, 0]],
        "rule": [names[5], "share", "50.0%", "at least 50.0%", "Binds"],
        "reach": ["Not served", "21.9%"],
        "picked": [2, f"{names[5]}, at least 70%"],
        "pressed": ["false", "true", "false"],
        "elements": [0, 0, "Network design"],
    }


def test_scenarios_stand_side_by_side_and_each_opens_its_own_best_network(browse):
    west, east = ODD_NAMES[7], ODD_NAMES[4]
    rows = [("A", west, 50), ("B", west, 1), ("A", east, 1), ("B", east, 50)]
    instance = layered()[0].replace(
        demand=pd.DataFrame(rows, columns=["customer", "scenario", "demand"]).assign(demand_sd=1),
        scenarios=pd.DataFrame({"name": [west, east], "probability": [0.9, 0.1]}),
    )
    result = lc.solve(instance)
    found = browse(
        render(instance, result, None, None, lc.regret(instance, result)),
        """
        found.overflow = overflow();
        found.grid = all(".grid tbody tr").map((row) => [...row.cells].map((c) => c.textContent));
        all(".card button")[1].click();
        found.sites = shown("site").map((mark) => mark.label);
        found.customers = shown("customer").length;
        found.scenario = [byId("choose-scenario").value, byId("choose-scenario").disabled];
        """,
        width=360,
    )
    assert found == {
        "overflow": 0,
        "grid": [["A", "■", "1 of 2", "●", ""], ["B", "", "1 of 2", "", "●"]],
        "sites": ["B"],
        "customers": 2,
        "scenario": [printable(east), True],
    }
