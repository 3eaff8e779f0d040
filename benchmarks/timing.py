"""Timed solves, each in a process of its own, so that it can be measured and stopped alone."""

import multiprocessing
import resource
import sys
import warnings
from collections.abc import Callable, Iterable
from multiprocessing.connection import Connection, wait
from statistics import median
from time import monotonic
from typing import Any, NamedTuple

import locinv_conic as lc

# Forked, so that kernels and solvers are loaded before anything is timed.
_FORK = multiprocessing.get_context("fork")
# Seconds past its limit after which a solve is killed; a solve this quick is timed three times.
_GRACE, _QUICK = 20, 0.5


class Job(NamedTuple):
    make: Callable[[], lc.Instance]
    limit: float
    choices: dict[str, Any]


class Outcome(NamedTuple):
    """An unproved solve counts as exactly its time limit, so ratios to it are lower bounds."""

    proved: bool
    seconds: float
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    megabytes: float | None = None


def run(jobs: Iterable[Job], at_once: int = 1) -> list[Outcome]:
    waiting, outcomes = list(enumerate(jobs)), {}
    running: dict[Any, tuple[int, Job, Any, float]] = {}
    while waiting or running:
        while waiting and len(running) < at_once:
            number, job = waiting.pop(0)
            receiver, sender = _FORK.Pipe(duplex=False)
            process = _FORK.Process(target=_solve, args=(job, sender))
            process.start()
            sender.close()
            running[receiver] = number, job, process, monotonic() + job.limit + _GRACE
        ready = wait(running, timeout=1)
        for receiver, (number, job, process, deadline) in list(running.items()):
            if receiver in ready or monotonic() > deadline:
                # A solve that fails closes its pipe unanswered, which ends the whole benchmark.
                outcome = receiver.recv() if receiver in ready else Outcome(False, job.limit)
                outcomes[number] = outcome
                process.kill()
                process.join()
                del running[receiver]
    return [outcomes[number] for number in sorted(outcomes)]


def apart(function: Callable[..., Any], *arguments: Any) -> Any:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6


def _solve(job: Job, sender: Connection) -> None:
    warnings.simplefilter("ignore", lc.InputWarning)

    try:
        result, seconds = _timed(job)
    except lc.InputError:  # The method does not apply.
        sender.send(Outcome(False, float("inf")))
        return
    proved = result.status == "optimal"
    if proved and seconds < _QUICK:
        seconds = median([seconds, *(_timed(job)[1] for _ in range(2))])
    figures = result.objective, result.bound, result.gap, peak_megabytes()
    sender.send(Outcome(proved, seconds if proved else job.limit, *figures))


def _timed(job: Job) -> tuple[lc.Result, float]:
    result = lc.solve(job.make(), time_limit=job.limit, **job.choices)
    return result, result.seconds
