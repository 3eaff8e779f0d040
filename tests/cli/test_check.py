import tomllib

import pytest

from locinv_conic.cli import run
from tests.tables.planners import DEPOTS, KM, UNPLACED, write
from tests.tables.samples import folder

STORES = "Customer ID,lat,lon,yearlyDemand,Owner\n1,40,-74,365,x\n2,41,-75,730,y\n"


def check(path, *settings):
    return run(["check", str(path), *(f"--set={setting}" for setting in settings)])


def test_it_shows_headers_defaults_and_warnings(tmp_path, capsys):
    assert check(folder(tmp_path, customers=STORES), "holding_cost=2") == 0
    out, err = capsys.readouterr()
    rows = [line.split() for line in out.splitlines()]
    assert ["yearlyDemand", "annual_demand", "units", "a", "year"] in rows
    assert ["Owner", "ignored"] in rows
    assert ["service_level", "0.95", "default", "fraction"] in rows
    assert (out + err).count("Safety stock is zero") == 1


def test_bad_input_exits_with_2_and_keeps_the_warnings(tmp_path, capsys):
    assert check(folder(tmp_path, customers=STORES)) == 2
    err = capsys.readouterr().err
    assert "holding_cost is required" in err
    assert "'Owner'" in err


def test_contradictory_limits_exit_with_3(tmp_path, capsys):
    folder(tmp_path, customers=STORES)
    assert check(tmp_path, "holding_cost=2", "min_sites=2", "max_sites=1") == 3
    assert "min_sites is 2, above max_sites of 1" in capsys.readouterr().out


FOREIGN = {
    "Blatt1": [
        ["Filiale", "Breite", "Länge", "Absatz"],
        ["a", 48.1, 11.6, 5],
        ["b", 52.5, 13.4, 7],
        ["c", 50.1, 8.7, 1],
    ],
    "Blatt2": [["Lager", "Breite", "Länge", "Miete"], ["p", 49.5, 11.1, 900]],
    "Memo": [["To do"], ["Ask sales"]],
}


@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_it_suggests_a_mapping_that_works(tmp_path, capsys, form):
    path, mapping = write(tmp_path, FOREIGN, form), tmp_path / "mine.toml"
    assert check(path, "holding_cost=2") == 2
    out = capsys.readouterr().out
    assert all(word in out for word in ("Blatt1", "Memo", "To do", "The nearest: 'Absatz'"))
    printed = tomllib.loads(out[out.index("[tables]") :])
    assert printed["columns"]["sites"] == {
        "Breite": "latitude",
        "Länge": "longitude",
        "Miete": "fixed_cost",
    }
    assert run(["check", str(path), "--write-mapping", str(mapping)]) == 2
    assert tomllib.loads(mapping.read_text(encoding="utf-8")) == printed
    assert check(path, "holding_cost=2", f"mapping={mapping}") == 0
    assert "Demand: 13.00 units a day" in capsys.readouterr().out


def test_a_mapping_is_never_written_over_a_file(tmp_path, capsys):
    folder(tmp_path, customers=STORES)
    assert run(["check", str(tmp_path), "--write-mapping", str(tmp_path / "customers.csv")]) == 2
    assert "already exists" in capsys.readouterr().err
    assert (tmp_path / "customers.csv").read_text() == STORES


def test_entries_of_a_mapping_add_up(tmp_path):
    folder(tmp_path, customers="name,Nord,Ost,demand\na,1,2,3\n")
    assert check(tmp_path, "holding_cost=2", "columns.Nord=y", "columns.customers.Ost=x") == 0


def test_it_shows_the_places_that_were_found(tmp_path, capsys):
    pytest.importorskip("zipcodes")
    folder(tmp_path, customers="name,zip,demand\na,2134,1\nb,60601,1\n")
    assert check(tmp_path, "holding_cost=2", "candidates=1") == 0
    out = capsys.readouterr().out
    assert "02134 Allston, MA" in out
    assert "Proposed sites" in out


def test_columns_that_are_named_after_sites_are_not_guessed_to_be_coordinates(tmp_path, capsys):
    def check(titles):
        rows = zip(UNPLACED["customers"], [titles, *KM.T.tolist()], strict=True)
        path = write(tmp_path, UNPLACED | {"customers": [[*a, *b] for a, b in rows]}, "csv")
        return run(["check", str(path), "--set", "holding_cost=1"]), capsys.readouterr().out

    status, shown = check(DEPOTS)
    assert status == 2
    assert "'Unit cost from Quay'" in shown
    assert '= "x"' not in shown
    assert check([f"Unit cost from {depot}" for depot in DEPOTS])[0] == 0
