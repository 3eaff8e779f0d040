"""The page in headless Chromium. A script added to a copy of it uses it, and reports back."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

import locinv_conic as lc
from locinv_conic.display.words import printable
from locinv_conic.report.page import render
from locinv_conic.tables.samples.cities import largest
from tests.display.samples import ODD_NAMES, layered, odd_instance, odd_result, on_the_globe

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
const found = {};
"""


@pytest.fixture
def browse(tmp_path):
    def browse(page, script):
        watch = "<script>const errors = []; onerror = (error) => errors.push(error);</script>"
        report = "<script>document.body.textContent = JSON.stringify({errors, found});</script>"
        page = page.replace("</head>", f"{watch}</head>")
        page = page.replace("</body>", f"<script>{PROBE}{script}</script>{report}</body>")
        (tmp_path / "page.html").write_text(page, encoding="utf-8")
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
