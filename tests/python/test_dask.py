"""Sweeps on a local cluster of processes."""

import os
import signal

import numpy as np
import pytest
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster

import eigencut
from eigencut.dask import submit, worker_threads
from support import YOUNG, assert_optimal, distance


@pytest.fixture(scope="module")
def client():
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        Client(cluster) as client,
    ):
        yield client


def test_the_workers_of_a_host_share_its_cores(client):
    assert client.submit(worker_threads).result() == max(1, CPU_COUNT // 2)

    def on_a_large_host():
        from unittest import mock

        with mock.patch("eigencut.dask.CPU_COUNT", 16):
            return worker_threads()

    assert client.submit(on_a_large_host).result() == 8


def test_settings_starts_and_futures_reach_the_workers(client):
    start = client.submit(eigencut.solve, distance())
    warm, short = submit(
        client, [distance(), client.scatter(distance(99))], warm_start=start, max_iterations=1
    )
    assert (warm.result().status, warm.result().iterations) == ("optimal", 0)
    assert short.result().status == "iteration_limit"


def test_an_error_stays_with_its_own_model(client, tmp_path):
    missing, good = submit(client, [tmp_path / "missing.cbf", YOUNG])
    assert isinstance(missing.exception(), FileNotFoundError)
    assert good.result().objective == pytest.approx(35 / 38)
    with pytest.raises(TypeError, match="no setting 'tol'"):
        submit(client, [YOUNG], tol=1)
    with pytest.raises(TypeError, match="not just one"):
        submit(client, str(YOUNG))


def test_a_sweep_outlives_a_worker(client, tmp_path):
    grave, path = tmp_path / "killed", str(YOUNG)

    class FatalOnce:
        """A path that kills the first worker to open it."""

        def __fspath__(self):
            if not grave.exists():
                grave.write_text(str(os.getpid()))
                os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
            return path

    workers = client.run(os.getpid).values()
    offsets = np.arange(1.0, 13)
    models = [distance(offset) for offset in offsets]
    results = client.gather(submit(client, [*models[:6], FatalOnce(), *models[6:]]))
    assert int(grave.read_text()) in workers
    assert results.pop(6).objective == pytest.approx(35 / 38)
    for model, result, offset in zip(models, results, offsets, strict=True):
        assert_optimal(model, result, offset / 5)
