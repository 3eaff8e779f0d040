import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.path import Path

import locinv_conic as lc
from locinv_conic.display.network import lay_out
from locinv_conic.display.outlines import outlines
from locinv_conic.tables import keskin_generators
from tests.display.samples import ODD_NAMES, layered, odd_result, on_the_globe, pair, pair_result


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def drawn(ax, label):
    return next(item for item in ax.collections if item.get_label() == label)


def lanes(ax):
    return [segment.tolist() for segment in drawn(ax, "_lanes").get_segments()]


def test_customers_are_joined_to_their_sites_on_the_given_axes():
    _, ax = pyplot.subplots()
    assert pair_result().plot(ax) is ax
    assert lanes(ax) == [[[0, 0], [0, 0]], [[3, 4], [0, 0]]]
    assert drawn(ax, "open sites").get_offsets().tolist() == [[0, 0]]
    assert [label.get_text() for label in ax.texts] == ["A"]


def test_a_product_and_a_scenario_can_be_chosen():
    _, result = layered()
    assert [site for _, site in lanes(result.plot())] == [[0, 0], [0, 0]]
    ax = result.plot(product="nuts", scenario="boom")
    assert [site for _, site in lanes(ax)] == [[3, 4], [3, 4]]
    assert "product: nuts, scenario: boom" in ax.get_title("left")


def test_what_cannot_be_drawn_is_refused():
    with pytest.raises(lc.InputError, match="Did you mean 'nuts'"):
        layered()[1].plot(product="nut")
    with pytest.raises(lc.InputError, match="has no scenarios"):
        pair_result().plot(scenario="boom")
    with pytest.raises(lc.InputError, match="no design"):
        lc.solve(pair(capacity=1)).plot()


def test_names_are_drawn_as_text():
    ax = odd_result().plot()
    ax.figure.canvas.draw()
    assert {ODD_NAMES[1], ODD_NAMES[2], r"\x1b[31mred"} <= {label.get_text() for label in ax.texts}


@pytest.mark.parametrize(
    ("longitude", "latitude", "layers"),
    [
        (-105.0, 39.7, ["land"]),  # Denver
        (-87.0, 43.5, ["land", "lakes"]),  # Lake Michigan
        (-40.0, 35.0, []),  # the Atlantic
        (2.35, 48.85, ["land"]),  # Paris
        (133.9, -23.7, ["land"]),  # Alice Springs
        (183.0, 67.0, ["land"]),  # Chukotka, past the date line
    ],
)
def test_outlines_put_known_places_on_land_or_water(longitude, latitude, layers):
    point = np.array([longitude, latitude])
    found = outlines(point - 3, point + 3)
    inside = [k for k in ("land", "lakes") if any(Path(r).contains_point(point) for r in found[k])]
    assert inside == layers


def test_a_network_across_the_date_line_stays_in_one_piece():
    instance = on_the_globe(["Suva", "Apia"], [-18.1, -13.8], [178.4, -171.8])
    result = lc.evaluate(instance, {"Suva": "Suva", "Apia": "Suva"})
    assert np.ptp(result.plot().get_xlim()) < 20
    assert result.assignments["longitude"].tolist() == [178.4, -171.8]


@pytest.mark.parametrize("latitude", [0.0, 90.0])
def test_a_single_point_has_a_view_around_it(latitude):
    ax = lc.evaluate(on_the_globe(["A"], [latitude], [10.0]), {"A": "A"}).plot()
    assert ax.get_xlim()[0] < 10 < ax.get_xlim()[1]
    assert ax.get_ylim()[0] < latitude < ax.get_ylim()[1]


def test_without_coordinates_customers_gather_round_their_sites():
    names = list("abcdef")
    instance = pair(
        customers=pd.DataFrame({"name": names, "demand": 1.0, "demand_sd": 1.0}),
        sites=pd.DataFrame({"name": ["S", "T"]}),
        lanes=np.ones((6, 2)),
    )
    result = lc.evaluate(instance, dict(zip(names, "STTSTT", strict=True)))
    network = lay_out(result)
    distances = np.linalg.norm(network.customers[:, None] - network.sites, axis=2)
    assert distances.argmin(axis=1).tolist() == [0, 1, 1, 0, 1, 1]
    assert "schematic" in result.plot().texts[0].get_text()


def test_each_site_is_joined_to_its_supplier():
    result = lc.solve(keskin_generators.three_echelon(4, 2, 2))
    suppliers = result.extra_tables["suppliers"].set_index("supplier")
    expected = [
        [suppliers.loc[site.supplier, ["x", "y"]].tolist(), [site.x, site.y]]
        for site in result.sites.itertuples()
    ]
    assert [s.tolist() for s in drawn(result.plot(), "_supply lanes").get_segments()] == expected


def test_a_site_at_the_edge_of_a_small_map_is_named():
    result = lc.solve(lc.example("capacity"))
    ax = result.plot(pyplot.subplots(figsize=(5.5, 3.4))[1])
    assert set(result.open_sites) <= {text.get_text() for text in ax.texts}
