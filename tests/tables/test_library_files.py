import pytest

import locinv_conic as lc
from locinv_conic.tables.library_files import read_holmberg, read_orlib
from locinv_conic.tables.samples.cities import largest

ORLIB = "2 3\n10 5.5\n12 7.\n2\n4 6\n1\n8 1\n5\n2 9.25\n"
HOLMBERG = "2 3\r\n10 5.5\r\n12 7\r\n2 1 5\r\n4 8 2\r\n6 1 9.25\r\n\0\0 77"


@pytest.mark.parametrize(("text", "layout"), [(ORLIB, "orlib_capacitated"), (HOLMBERG, "holmberg")])
def test_costs_are_for_the_whole_demand(tmp_path, text, layout):
    (tmp_path / "p1").write_bytes(text.encode())
    with pytest.raises(lc.InputError, match="setting layout"):
        lc.read(tmp_path / "p1")
    problem = lc.read(tmp_path / "p1", layout=layout).problem
    assert problem.transport_cost(0, 0).tolist() == [[4, 8, 2], [6, 1, 9.25]]
    assert problem.siting.fixed_cost.tolist() == [5.5, 7]
    assert problem.siting.throughput.tolist() == [10, 12]
    assert problem.inventory_weight == 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ORLIB[:-5], "has 14 numbers, but .* has 15"),
        (ORLIB.replace("8 1", "8 l"), "line 7"),
        ("", "two counts"),
        (ORLIB.replace("10", "capacity"), "leaves the capacity open"),
    ],
)
def test_faults_are_named(tmp_path, text, message):
    (tmp_path / "cap").write_text(text)
    with pytest.raises(lc.InputError, match=message):
        read_orlib(tmp_path / "cap", capacitated=True)


def test_every_published_file_reads(reference_data):
    shapes = [read_orlib(f).problem.shape for f in (reference_data / "orlib").glob("cap*.txt")]
    assert (1, 1, 100, 1000) in shapes
    for file in (reference_data / "holmberg").glob("p*"):
        assert not read_holmberg(file).problem.obstacles()


def test_the_bundled_cities():
    cities = largest(5000)
    assert cities["name"].is_unique
    assert cities["population"].is_monotonic_decreasing
    assert cities["name"][:3].tolist() == ["New York", "Los Angeles", "Chicago"]
    assert not {"Queens", "The Bronx", "Manhattan, NY", "Anchorage"} & set(cities["name"])
