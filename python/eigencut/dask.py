"""Spreads many solves over a `dask.distributed` cluster."""

from collections.abc import Iterable
from os import PathLike
from typing import Unpack

from dask.system import CPU_COUNT
from distributed import Client, Future, get_client, get_worker
from distributed.comm import get_address_host

from eigencut import Model, Result, Settings, WarmStart, _native, solve
from eigencut._model import Path

__all__ = ["submit", "worker_threads"]


def submit(
    client: Client,
    models: Iterable[Model | Path | Future],
    /,
    *,
    warm_start: Result | WarmStart | Future | None = None,
    **settings: Unpack[Settings],
) -> list[Future]:
    """Starts a solve of each model, and returns the futures of their results in the same order.

    A path is opened by the worker. Each solve starts from `warm_start`, and takes
    `worker_threads()` unless `threads` is given. If a worker dies, Dask gives its solves to others.
    """
    _native.check_settings(settings)
    if isinstance(models, str | PathLike | Model):
        raise TypeError("models must be a list of models or paths, and not just one")
    # A solve that ends at a limit need not end the same way again, so it is not pure.
    futures: list[Future] = client.map(
        _solve, list(models), key="eigencut", pure=False, warm_start=warm_start, settings=settings
    )
    return futures


def worker_threads() -> int:
    """Inside a task, its share of the cores: those of its host, over the tasks that may run there.

    Pass it as `threads` in a task of your own, such as one that builds a CVXPY problem.
    """
    worker = get_worker()
    # Asked at each call, since workers come and go.
    slots = get_client().nthreads() | {worker.address: worker.state.nthreads}
    host = get_address_host(worker.address)
    tasks = sum(count for address, count in slots.items() if get_address_host(address) == host)
    return max(1, int(CPU_COUNT // tasks))


def _solve(
    model: Model | Path, warm_start: Result | WarmStart | None, settings: Settings
) -> Result:
    if settings.get("threads") is None:
        settings = {**settings, "threads": worker_threads()}
    return solve(model, warm_start=warm_start, **settings)
