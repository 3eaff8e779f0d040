"""Where runs go: local processes, a `concurrent.futures` executor or a Dask cluster."""

from collections.abc import Iterator
from concurrent.futures import (
    Executor,
    ThreadPoolExecutor,
)
from contextlib import ExitStack, contextmanager, suppress
from numbers import Integral
from typing import Any

from locinv_conic.errors import InputError
from locinv_conic.experiments import workers

_CONNECT_SECONDS = 10


def check_choice(jobs: int, executor: Any) -> None:
    if not isinstance(jobs, Integral) or jobs < 1:
        raise InputError(f"The number of jobs is {jobs!r}: give a whole number, 1 or more.")
    if executor is not None and jobs != 1:
        raise InputError("An executor or a scheduler has its own workers: leave out the jobs.")
    if not (executor is None or isinstance(executor, str) or hasattr(executor, "submit")):
        raise InputError(f"{executor!r} is not an executor, a Dask client or an address.")


@contextmanager
def opened(executor: Any, jobs: int, batch: str) -> Iterator[Executor]:
    """The executor to submit to. One that the caller owns is left running."""
    with ExitStack() as stack:
        if executor is None:
            executor = stack.enter_context(ThreadPoolExecutor(jobs))
        elif isinstance(executor, str):
            executor = stack.enter_context(_dask_client(executor))
        if hasattr(executor, "get_executor"):
            stack.callback(_stop_cluster, executor, batch)
            executor = executor.get_executor(pure=False)
        yield executor


def _dask_client(address: str) -> Any:
    try:
        from distributed import Client
        from distributed.comm import resolve_address
    except ImportError:
        raise InputError(
            "A scheduler needs Dask. In locinv's checkout: pip install '.[dask]'."
        ) from None
    try:
        # A client that fails on a malformed address hangs when it is collected.
        resolve_address(address)
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"No Dask scheduler answers at {address!r}: {error}.") from error


def _stop_cluster(client: Any, batch: str) -> None:
    """Dask cannot break off a task that has begun."""
    with suppress(OSError, RuntimeError):  # the cluster may be gone
        client.run(workers.stop, batch, on_error="ignore")
