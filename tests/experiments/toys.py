"""Small instances, and tasks that misbehave on demand. Workers import this module too."""

import os
import signal
import threading
import time
from functools import partial
from itertools import product
from pathlib import Path

import pandas as pd

import locinv_conic as lc
from locinv_conic.experiments import tasks
from locinv_conic.experiments.runner import Run
from locinv_conic.problems.base import NamedDesign

NAMES = ["Aire", "Brue", "Colne", "Dart"]


def line(names=NAMES, **settings):
    customers = pd.DataFrame(
        {"name": names, "x": [0, 2, 7, 11], "y": 0, "demand": [9, 4, 6, 8], "demand_sd": 3}
    )
    usual = {"fixed_cost": 20, "holding_cost": 4, "order_cost": 5, "days_per_year": 1}
    return lc.Instance.from_tables(customers=customers, **usual | settings)


def cheapest(instance):
    """The optimum by pricing every assignment."""
    designs = (dict(zip(NAMES, sites, strict=True)) for sites in product(NAMES, repeat=4))
    problem = instance.problem
    frames = (
        pd.DataFrame(list(design.items()), columns=["customer", "site"]) for design in designs
    )
    prices = (problem.price(problem.design_from(NamedDesign(frame, "test"))) for frame in frames)
    return min(price.total for price in prices if not price.violations)


def act(instance, *, do, log):
    """Write this process's id in the folder `log`, and then do as told."""
    Path(log, f"{do}-{os.getpid()}-{time.monotonic_ns()}").touch()
    print("a solver's chatter")
    if do == "crash":
        os.kill(os.getpid(), signal.SIGKILL)
    if do == "raise":
        raise ZeroDivisionError("on purpose")
    if do == "hang":
        time.sleep(120)
    if do == "ctrl_c":
        signal.signal(signal.SIGINT, signal.default_int_handler)
        threading.Timer(1, os.kill, [os.getpid(), signal.SIGINT]).start()
        hard = lc.example("us88")
        return tasks.program(hard, formulation="paper", cuts=[], gap=0, time_limit=120)
    return {"status": "optimal", "holding": instance.settings["holding_cost"]}


def acts(log, *deeds, **settings):
    make = partial(line, **settings)
    return [Run(act, make, {"do": do, "log": str(log)}, {"do": do}) for do in deeds]


def logged(log):
    """What was done, in order of name."""
    return sorted(path.name.split("-")[0] for path in Path(log).glob("*-*-*"))


def until(condition):
    deadline = time.monotonic() + 100
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found
