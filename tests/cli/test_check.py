from locinv_conic.cli import run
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
