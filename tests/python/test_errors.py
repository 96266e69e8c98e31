"""Bad input raises an exception that names its cause."""

import numpy as np
import pytest
import scipy.sparse as sp

import eigencut
from eigencut import Model, Solver, WarmStart
from support import assert_optimal, distance, max_cut

GOOD = {"c": [1, 1], "A": -np.eye(2), "b": [0, 0], "cones": [("nonnegative", 2)]}


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"c": [1, np.nan]}, ValueError, "entry 1 of c is not a finite"),
        ({"c": [1, 1, 1]}, ValueError, r"A has the shape \(2, 2\).* c has 3"),
        ({"c": [[1, 1]]}, ValueError, "c must be a vector"),
        ({"c": [1, 1j]}, TypeError, "c must hold real numbers"),
        ({"c": ["1", "1"]}, TypeError, "c must hold real numbers"),
        ({"c": np.array([1, "1"], dtype=object)}, TypeError, "c must hold real numbers"),
        ({"c": np.array([1, np.complex64(1j)], dtype=object)}, TypeError, "not complex64"),
        ({"c": np.ma.array([1, 1], mask=[0, 1])}, ValueError, "c has masked entries"),
        ({"c": [1, [1]]}, TypeError, "c must be an array"),
        ({"A": [[1, np.inf], [0, 1]]}, ValueError, r"entry \(0, 1\) of A is not a finite"),
        ({"A": sp.eye_array(2) * np.nan}, ValueError, r"entry \(0, 0\) of A is not a finite"),
        ({"A": sp.eye_array(2) * 1j}, TypeError, "A must hold real numbers"),
        ({"A": [1, 1]}, ValueError, "A must be a matrix"),
        ({"b": [0]}, ValueError, "b has 1 entries, but the cones have 2"),
        ({"b": [0, np.nan]}, ValueError, "entry 1 of b is not a finite"),
        ({"b": [0, -np.inf]}, ValueError, "entry 1 of b is not a finite"),
        ({"b": [0, np.inf], "cones": [("zero", 2)]}, ValueError, "in no nonnegative cone"),
        ({"cones": [("semidefinite", 2)]}, ValueError, "the cones have 3 rows"),
        ({"cones": [("semidefinite", 2**62)]}, ValueError, "the cones have"),
        ({"cones": [("psd", 1)]}, ValueError, "no cone 'psd'.* semidefinite"),
        ({"cones": [("zero", -1), ("zero", 3)]}, ValueError, "size of a cone"),
        ({"cones": [("zero", 2.0)]}, TypeError, "size of a cone"),
        ({"cones": {"zero": 2}}, TypeError, "must be a pair"),
        ({"cones": [("rotated_second_order", 1)] * 2}, ValueError, "at least 2 rows"),
        ({"constant": np.nan}, ValueError, "constant is not a finite"),
        ({"maximize": "no"}, TypeError, "maximize must be True or False"),
        ({"integers": [2]}, ValueError, "no variable 2"),
        ({"integers": [-1]}, ValueError, "integers holds -1"),
        ({"integers": [False, True]}, TypeError, "list of indices"),
        ({"integers": 1}, TypeError, "list of indices"),
    ],
)
def test_bad_data(change, error, message):
    with pytest.raises(error, match=message):
        Model(**GOOD | change)


@pytest.mark.parametrize(
    ("settings", "error", "message"),
    [
        ({"tol": 1e-3}, TypeError, "no setting 'tol'.* tolerance"),
        ({"tolerance": "small"}, TypeError, "tolerance must be a number, not 'small'"),
        ({"tolerance": np.nan}, ValueError, "tolerance must lie between"),
        ({"method": "simplex"}, ValueError, "method must be one of .*'interior-point'"),
        ({"time_limit": -1}, ValueError, "time_limit must be zero or more"),
        ({"time_limit": np.nan}, ValueError, "time_limit must be zero or more"),
        ({"max_iterations": 2.5}, ValueError, "max_iterations must be a whole number"),
        ({"threads": 0}, ValueError, "threads must be from 1"),
        ({"threads": 10**6}, ValueError, "threads must be from 1"),
        ({"presolve": "off"}, TypeError, "presolve must be True or False"),
        ({"memory_limit": 10}, MemoryError, "needs about"),
        ({"callback": 3}, TypeError, "callback must be a function"),
        ({"warm_start": np.zeros(3)}, TypeError, "must be a Result or a WarmStart"),
        ({"warm_start": WarmStart(x=[1])}, ValueError, "x has 1 entries, and needs 3"),
        ({"warm_start": WarmStart(z=[0, 0, np.nan, 0])}, ValueError, "entry 2 of z"),
    ],
)
def test_bad_settings(settings, error, message):
    with pytest.raises(error, match=message):
        eigencut.solve(distance(), **settings)


def test_the_result_of_another_model_is_no_start():
    with pytest.raises(ValueError, match="x has 4 entries, and needs 3"):
        eigencut.solve(distance(), warm_start=eigencut.solve(max_cut(4)))


def test_a_failed_update_changes_nothing():
    solver = Solver(distance())
    with pytest.raises(ValueError, match="c has 2 entries, and needs 3"):
        solver.update(c=[1, 2])
    with pytest.raises(ValueError, match="entry 0 of b"):
        solver.update(c=[5, 0, 0], b=[np.nan, 0, 0, 0])
    assert_optimal(distance(), solver.solve(), 2.0)


def test_an_edit_that_the_solver_would_not_see_is_refused():
    model = distance()
    with pytest.raises(AttributeError, match="replace"):
        model.c = np.zeros(3)
    for array in [model.c, model.b, model.A.data]:
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 7


def test_bad_files(tmp_path):
    path = tmp_path / "bad.dat-s"
    with pytest.raises(FileNotFoundError, match=r"bad\.dat-s"):
        eigencut.solve(path)
    path.write_text("1\n1\n2\n1.0\n1 1 5 5 1.0\n")
    with pytest.raises(ValueError, match=r"bad\.dat-s: line 5"):
        eigencut.solve(path)
    with pytest.raises(TypeError, match="a Model or the path"):
        eigencut.solve([1, 2])


def test_a_dual_vector_too_long_for_memory_is_refused_only_on_use(tmp_path):
    path = tmp_path / "sparse.dat-s"
    path.write_text("1\n2\n900000 2\n1\n0 2 1 2 3\n1 2 1 1 1\n1 2 2 2 1\n")
    result = eigencut.solve(path)
    np.testing.assert_allclose(result.dual(1), np.full((2, 2), 0.5), atol=1e-6)
    with pytest.raises(MemoryError, match="does not fit"):
        _ = result.z
    with pytest.raises(IndexError, match="no cone 2"):
        result.dual(2)
