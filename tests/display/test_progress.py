import io
import sys
import threading

from locinv_conic.display import progress, progress_line
from locinv_conic.tracker import Progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_there_is_no_line_off_a_terminal(capsys):
    with progress_line() as watcher:
        assert watcher is None
    assert capsys.readouterr().err == ""


def test_the_line_shows_cost_bound_and_gap_and_is_wiped(monkeypatch):
    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setattr(progress, "_REFRESH_SECONDS", 0.0)
    threads = threading.active_count()
    with progress_line() as watcher:
        watcher(Progress(0.0, 1250.0, 1000.0, 0.2))
    *_, last, wiped, after = sys.stderr.getvalue().split("\r")
    assert " s  cost 1,250.00  bound 1,000.00  gap 20.00%" in last
    assert (wiped, after) == (" " * len(last.rstrip()), "")
    assert threading.active_count() == threads
