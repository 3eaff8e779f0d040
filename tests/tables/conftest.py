import pytest

from locinv_conic.tables.files import text_body, text_files


def pytest_itemcollected(item):
    item.add_marker(pytest.mark.filterwarnings("ignore::locinv_conic.errors.InputWarning"))


@pytest.fixture(params=["small", "large"])
def either_size(request, monkeypatch):
    """Large files take a leaner path, which must read the same."""
    if request.param == "large":
        monkeypatch.setattr(text_files, "LARGE_BYTES", 0)
        monkeypatch.setattr(text_body, "PIECE_CELLS", 50)
