"""A solve beside the rest of a Python program: progress, Ctrl-C, threads and forks."""

import contextlib
import io
import multiprocessing
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import eigencut
from eigencut import Solver
from eigencut.lp import LinearProgram
from support import assert_optimal, distance, endless, max_cut, whole_point_in_disc

# A test that reaches this has failed; it only keeps the failure from being a hang.
PATIENCE = 120


def test_the_callback_sees_each_iteration_on_the_calling_thread():
    seen = []
    result = eigencut.solve(
        max_cut(10), callback=lambda progress: seen.append((progress, threading.get_ident()))
    )
    assert [progress.iteration for progress, _ in seen] == [*range(1, result.iterations + 1)]
    assert {thread for _, thread in seen} == {threading.get_ident()}
    assert seen[-1][0].objective == pytest.approx(result.objective)


def test_only_true_stops_a_solve():
    result = eigencut.solve(max_cut(10), callback=lambda progress: progress.iteration == 2)
    assert (result.status, result.iterations) == ("interrupted", 2)
    assert eigencut.solve(max_cut(10), callback=lambda _: 17).status == "optimal"


def test_an_exception_in_the_callback_stops_the_solve_and_keeps_its_result():
    solver = Solver(max_cut(10))
    with pytest.raises(ZeroDivisionError):
        solver.solve(callback=lambda progress: 1 / (3 - progress.iteration))
    assert (solver.result.status, solver.result.iterations) == ("interrupted", 3)
    assert solver.solve().status == "optimal"


def test_a_callback_may_solve_with_another_solver_but_not_with_its_own():
    solver, inner = Solver(distance(), threads=1), []
    solver.solve(callback=lambda _: inner.append(eigencut.solve(distance(5), threads=1)))
    assert_optimal(distance(5), inner[-1], 1.0)
    solver = Solver(distance())
    with pytest.raises(RuntimeError, match="still running"):
        solver.solve(callback=lambda _: solver.update(c=[2, 0, 0]))
    assert_optimal(solver.model, solver.solve(), 2.0)


@pytest.mark.parametrize(
    ("model", "column"), [(distance(), "x infeas"), (whole_point_in_disc(), "incumbent")]
)
def test_the_log_goes_to_pythons_stdout_and_only_on_request(model, column, capfd):
    with contextlib.redirect_stdout(io.StringIO()) as log:
        eigencut.solve(model)
        assert log.getvalue() == ""
        eigencut.solve(model, verbose=True)
    assert column in log.getvalue()
    assert ["status", "optimal"] in [line.split() for line in log.getvalue().splitlines()]
    assert capfd.readouterr() == ("", "")


def test_ctrl_c_from_another_thread_stops_a_solve():
    """That thread can run only if the solve has released the GIL."""
    solver = Solver(endless(), time_limit=PATIENCE)
    ctrl_c = threading.Timer(0.3, signal.raise_signal, [signal.SIGINT])

    class FirstLineStartsTheTimer(io.StringIO):
        def flush(self):
            if ctrl_c.ident is None:
                ctrl_c.start()

    # A shell that runs the tests in the background has Ctrl-C ignored.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with contextlib.redirect_stdout(FirstLineStartsTheTimer()), pytest.raises(KeyboardInterrupt):
        solver.solve(verbose=True)
    signal.signal(signal.SIGINT, previous)
    assert solver.result.status == "interrupted"


def test_threads_solve_side_by_side():
    # No solve gets past its first iteration until all have reached theirs.
    barrier = threading.Barrier(4, timeout=PATIENCE)

    def solve(offset):
        return eigencut.solve(
            distance(offset), callback=lambda p: p.iteration == 1 and barrier.wait()
        )

    with ThreadPoolExecutor(4) as threads:
        results = list(threads.map(solve, [5, 10, 15, 20]))
    np.testing.assert_allclose([result.objective for result in results], [1, 2, 3, 4], rtol=1e-6)


def solve_in_parallel():
    lp = LinearProgram(maximize=True)
    lp.add_columns(np.ones(300), lower=0)
    lp.add_rows(np.random.default_rng(0).random((300, 300)), upper=1)
    lp.solve()
    lp.delete_rows(range(100))
    return eigencut.solve(max_cut(150)).status, lp.solve().status


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*use of fork")
def test_the_child_of_a_fork_can_solve():
    assert solve_in_parallel() == ("optimal", "optimal")
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(solve_in_parallel).get(PATIENCE) == ("optimal", "optimal")
