import io
import json
import os
import signal
import socket
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from multiprocessing import get_context
from pathlib import Path

import psutil
import pytest

import locinv_conic as lc
from locinv_conic.experiments.runner import execute
from locinv_conic.experiments.store import Store
from tests.experiments.toys import acts, line, logged, until

pytestmark = pytest.mark.skipif(os.name != "posix", reason="these tests send POSIX signals")


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "out")


def saved(store):
    return [json.loads(path.read_text()) for path in store.folder.glob("runs/[!.]*.json")]


def hanging_worker(log):
    path = until(lambda: next(log.glob("hang-*"), None))
    return psutil.Process(int(path.name.split("-")[1]))


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_run_is_reused_until_its_input_changes(tmp_path, store):
    first = execute(acts(tmp_path, "a", "b", "a"), store)
    assert list(first["do"]) == ["a", "b", "a"]
    assert execute(acts(tmp_path, "a", "b", "a"), store).equals(first)
    assert logged(tmp_path) == ["a", "b"]
    assert list(execute(acts(tmp_path, "a", holding_cost=7), store)["holding"]) == [7]
    execute(acts(tmp_path, "a", names=list("wxyz")), store)
    assert logged(tmp_path) == ["a", "a", "a", "b"]


def test_a_damaged_run_is_made_again_and_a_newer_format_refused(tmp_path, store):
    execute(acts(tmp_path, "a"), store)
    (path,) = store.folder.glob("runs/*.json")
    path.write_text(path.read_text()[:40])
    assert list(execute(acts(tmp_path, "a"), store)["status"]) == ["optimal"]
    assert logged(tmp_path) == ["a", "a"]
    path.write_text('{"format": 2}')
    with pytest.raises(lc.InputError, match="has format 2"):
        execute(acts(tmp_path, "a"), store)


def test_runs_from_other_versions_are_reused_with_a_warning(tmp_path, store):
    execute(acts(tmp_path, "a"), store)
    (path,) = store.folder.glob("runs/*.json")
    record = json.loads(path.read_text())
    record["versions"]["pyscipopt"] = "1.0"
    path.write_text(json.dumps(record))
    with pytest.warns(lc.InputWarning, match="different versions of pyscipopt,"):
        execute(acts(tmp_path, "a", "b"), store)
    assert logged(tmp_path) == ["a", "b"]


def test_a_crash_or_an_error_costs_one_run_which_is_tried_again(tmp_path, store):
    rows = execute(acts(tmp_path, "a", "crash", "raise", "b"), store, jobs=2)
    assert list(rows["status"]) == ["optimal", "crashed", "failed", "optimal"]
    assert "Killed" in rows["note"][1]
    assert rows["note"][2] == "ZeroDivisionError: on purpose"
    assert len(saved(store)) == 2
    execute(acts(tmp_path, "a", "raise", "b"), store)
    assert logged(tmp_path) == ["a", "b", "crash", "raise", "raise"]


def test_a_users_process_pool_survives_a_crash_and_is_left_running(tmp_path, store):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        rows = execute(acts(tmp_path, "a", "crash"), store, executor=pool)
        assert list(rows["status"]) == ["optimal", "crashed"]
        assert pool.submit(abs, -3).result() == 3


def test_a_broken_executor_loses_runs_but_not_the_table(tmp_path, store):
    class Broken(ThreadPoolExecutor):
        def submit(self, *_):
            raise BrokenProcessPool("gone")

    assert list(execute(acts(tmp_path, "a"), store, executor=Broken())["status"]) == ["crashed"]
    assert not saved(store)


def test_a_dask_cluster_by_address_and_by_client(tmp_path, store):
    distributed = pytest.importorskip("distributed")
    layout = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(host="127.0.0.1", scheduler_port=0, **layout) as cluster:
        address = cluster.scheduler_address
        assert address.startswith("tcp://127.0.0.1:")
        rows = execute(acts(tmp_path, "a", "crash", "b"), store, executor=address)
        assert list(rows["status"]) == ["optimal", "crashed", "optimal"]
        assert logged(tmp_path) == ["a", "b", "crash"]
        with distributed.Client(address, set_as_default=False) as client:
            worker = interrupted_while_hanging(tmp_path, store, client)
            until(lambda: has_ended(worker))
            assert client.submit(abs, -3).result() == 3


def test_a_scheduler_that_does_not_answer_is_named(tmp_path, store, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("locinv_conic.experiments.executors._CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(lc.InputError, match=f"No Dask scheduler answers at '{address}'"):
            execute(acts(tmp_path, "a"), store, executor=address)


@pytest.mark.parametrize("address", ["", "bogus://", "tcp://127.0.0.1:port"])
def test_a_malformed_address_starts_no_client(tmp_path, store, monkeypatch, address):
    monkeypatch.setattr(pytest.importorskip("distributed"), "Client", None)
    with pytest.raises(lc.InputError, match="No Dask scheduler"):
        execute(acts(tmp_path, "a"), store, executor=address)


def test_a_terminal_gets_a_progress_bar_that_counts_reused_runs(tmp_path, store, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    execute(acts(tmp_path, "a"), store)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    execute(acts(tmp_path, "a", "b"), store, progress=True)
    assert "1/2" in terminal.getvalue()
    assert "2/2" in terminal.getvalue()


def interrupted_while_hanging(log, store, executor=None):
    """Press Ctrl-C during the second of two runs; return the process that was doing it."""
    found = []

    def press():
        found.append(hanging_worker(log))
        until(lambda: any(record["labels"] == {"do": "a"} for record in saved(store)))
        os.kill(os.getpid(), signal.SIGINT)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=press, daemon=True).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            execute(acts(log, "a", "hang"), store, executor=executor)
    finally:
        signal.signal(signal.SIGINT, previous)
    return found[0]


def test_ctrl_c_keeps_what_is_finished_and_ends_the_worker(tmp_path, store):
    assert has_ended(interrupted_while_hanging(tmp_path, store))
    assert [record["labels"] for record in saved(store)] == [{"do": "a"}]


def test_ctrl_c_that_reaches_scip_stops_every_run_and_saves_no_cut_off_one(tmp_path, store):
    with pytest.raises(KeyboardInterrupt):
        execute(acts(tmp_path, "ctrl_c", "hang"), store)
    assert not saved(store)


def test_a_killed_script_leaves_no_worker_and_resumes(tmp_path, store):
    # The script has no __main__ guard, which a standard process pool would need.
    script = tmp_path / "script.py"
    script.write_text(
        "import sys\n"
        "from locinv_conic.experiments.runner import Store, execute\n"
        "from tests.experiments.toys import acts\n"
        "execute(acts(sys.argv[1], 'a', 'hang'), Store(sys.argv[2]))\n"
    )
    env = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    with subprocess.Popen([sys.executable, script, tmp_path, store.folder], env=env) as parent:
        try:
            worker = hanging_worker(tmp_path)
            until(lambda: saved(store))
        finally:
            parent.kill()
    until(lambda: has_ended(worker))
    execute(acts(tmp_path, "a"), store)
    assert logged(tmp_path) == ["a", "hang"]


@pytest.mark.parametrize(
    ("how", "message"),
    [
        ({"jobs": 0}, "number of jobs is 0"),
        ({"jobs": 2, "executor": ThreadPoolExecutor()}, "its own workers"),
        ({"executor": 4}, "not an executor"),
    ],
)
def test_a_bad_way_to_run_is_refused(tmp_path, store, how, message):
    with pytest.raises(lc.InputError, match=message):
        execute(acts(tmp_path, "a"), store, **how)


def test_a_folder_with_the_input_or_a_file_in_its_place_is_refused(tmp_path):
    line().save(tmp_path / "plan")
    grid = {"max_sites": [1]}
    with pytest.raises(lc.InputError, match="holds the input"):
        lc.sweep(tmp_path / "plan", grid, out=tmp_path / "plan")
    with pytest.raises(lc.InputError, match="Cannot write in"):
        lc.sweep(tmp_path / "plan", grid, out=tmp_path / "plan" / "customers.csv")
