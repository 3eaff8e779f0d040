import pytest

import locinv_conic as lc
from locinv_conic.tables.files import text_body, text_files
from tests.tables.planners import SETTINGS, write


def pytest_itemcollected(item):
    item.add_marker(pytest.mark.filterwarnings("ignore::locinv_conic.errors.InputWarning"))


@pytest.fixture(params=["small", "large"])
def either_size(request, monkeypatch):
    """Large files take a leaner path, which must read the same."""
    if request.param == "large":
        monkeypatch.setattr(text_files, "LARGE_BYTES", 0)
        monkeypatch.setattr(text_body, "PIECE_CELLS", 50)


@pytest.fixture(params=["csv", "xlsx"])
def load(request, tmp_path):
    """Write sheets in either form, and read them."""

    def written_and_read(sheets, **settings):
        return lc.read(write(tmp_path, sheets, request.param), **SETTINGS | settings)

    return written_and_read
