"""Answers, certificates, files and re-solving."""

import gzip
import json
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

import eigencut
from eigencut import Model, Solver, WarmStart
from support import (
    EXAMPLES,
    YOUNG,
    assert_optimal,
    distance,
    endless,
    largest_eigenvalue,
    max_cut,
    symmetric,
    triangle,
    whole_point_in_disc,
)


def test_an_optimum_has_two_proven_bounds():
    result = eigencut.solve(distance())
    assert_optimal(distance(), result, 2.0)
    assert result.verified
    assert result.reason is None
    assert result.upper_bound - result.lower_bound < 1e-6


@pytest.mark.parametrize("method", ["auto", "cutting-plane", "spectral-bundle"])
def test_a_semidefinite_cone_comes_back_as_matrices(method):
    matrix = symmetric(5)
    model, (values, vectors) = largest_eigenvalue(matrix), np.linalg.eigh(matrix)
    result = eigencut.solve(model, method=method)
    assert_optimal(model, result, values[-1])
    # Under a fixed trace the bundle's point comes from the low-rank method's ascent.
    finders = {"auto": "interior-point", "spectral-bundle": "low-rank"}
    assert result.method == finders.get(method, method)
    np.testing.assert_allclose(result.slack(0), values[-1] * np.eye(5) - matrix, atol=1e-5)
    np.testing.assert_allclose(result.dual(-1), np.outer(vectors[:, -1], vectors[:, -1]), atol=1e-3)


def test_a_maximum_with_a_constant_and_a_rotated_cone():
    # The most of w + 5 with 2 * 1 * 8 >= w^2.
    cones = [("rotated_second_order", 3)]
    model = Model([1], [[0], [0], [-1]], [1, 8, 0], cones, maximize=True, constant=5)
    assert_optimal(model, eigencut.solve(model), 9.0)


@pytest.mark.parametrize(
    "convert", [sp.csc_array, sp.csr_matrix, sp.lil_array, sp.dia_array, np.asfortranarray]
)
@pytest.mark.parametrize("dtype", [np.int8, np.float32, np.float64])
def test_any_real_matrix_is_taken(convert, dtype):
    given = distance()
    matrix, c = convert(given.A.toarray().astype(dtype)), np.array([0, 9, 0, 9, 1.0])[::-2]
    model = Model(c, matrix, given.b.astype(">f8"), given.cones)
    assert_optimal(given, eigencut.solve(model), 2.0)


@pytest.mark.parametrize("fields", [[("name", "U3"), ("v", "f8")], [("v", "f8"), ("on", "?")]])
def test_a_column_of_a_record_array_is_read_with_its_stride(fields):
    def column(values):
        records = np.zeros(len(values), dtype=fields)
        records["v"] = values
        return records["v"]

    given = distance()
    matrix, best = given.A.tocoo(), eigencut.solve(given)
    matrix.data = column(matrix.data)
    model = Model(column([1, 2, 3]), matrix, column(given.b), given.cones)
    assert list(model.c) == [1, 2, 3]
    np.testing.assert_array_equal(model.A.toarray(), given.A.toarray())
    start = WarmStart(x=column(best.x), z=column(best.z))
    assert eigencut.solve(given, warm_start=start).iterations == 0


def test_exact_numbers_and_an_empty_mask_are_taken():
    c, b = [Fraction(1, 4), Decimal("0.5"), 2**70], np.ma.array([3.0], mask=[False])
    model = Model(c, np.ones((1, 3)), b, [("zero", 1)])
    assert [*model.c, *model.b] == [0.25, 0.5, 2.0**70, 3]


def test_an_edge_that_is_listed_twice_is_still_true():
    matrix = sp.coo_array(([True, True], ([0, 0], [0, 0])))
    assert Model([1], matrix, [1], [("zero", 1)]).A[0, 0] == matrix.toarray()[0, 0] == 1


def test_repeated_entries_add_up_and_the_data_are_copied():
    matrix, b = sp.coo_array(([1.0, 3.0], ([0, 0], [0, 0]))), np.array([2.0])
    model = Model([-1], matrix, b, [("nonnegative", 1)])
    matrix.data[:], b[:] = 1, 1
    assert_optimal(model, eigencut.solve(model), -0.5)


def test_an_infinite_right_hand_side_drops_its_row():
    solver = Solver(Model([-1], [[1], [1]], [np.inf, 3], [("nonnegative", 2)]))
    first = solver.solve()
    np.testing.assert_allclose([*first.x, *first.z], [3, 0, 1], atol=1e-6)
    solver.update(b=[2, 3])
    assert_optimal(solver.model, solver.solve(warm_start=first), -2.0)


@pytest.mark.parametrize(
    ("c", "status"), [([], "optimal"), ([0], "optimal"), ([1], "dual_infeasible")]
)
def test_a_model_without_rows(c, status):
    assert eigencut.solve(Model(c, np.zeros((0, len(c))), [], [])).status == status


def test_infeasibility_has_a_certificate():
    model = Model([0], [[1], [-1]], [1, -2], [("nonnegative", 2)])
    result = eigencut.solve(model)
    assert (result.status, result.x, result.s, result.objective) == (
        "primal_infeasible",
        *[None] * 3,
    )
    assert result.z.min() >= 0
    np.testing.assert_allclose([*model.A.T @ result.z, model.b @ result.z], [0, -1], atol=1e-8)


def test_unboundedness_has_a_ray():
    model = distance().replace(c=[-1, 0, 0])
    result = eigencut.solve(model)
    assert (result.status, result.z) == ("dual_infeasible", None)
    assert model.c @ result.x == pytest.approx(-1)
    np.testing.assert_allclose(result.s, -model.A @ result.x, atol=1e-12)
    assert result.s[1] >= np.linalg.norm(result.s[2:])


def test_integers_are_honoured_unless_relaxed():
    result = eigencut.solve(whole_point_in_disc())
    assert (result.status, list(result.x), result.z) == ("optimal", [4, 2], None)
    assert result.best_bound == pytest.approx(16)
    relaxed = eigencut.solve(whole_point_in_disc(), integer=False)
    assert_optimal(whole_point_in_disc(), relaxed, 4.5 * np.hypot(3, 2))


@pytest.mark.parametrize(
    ("model", "settings", "status"),
    [
        (max_cut(10), {"max_iterations": 2}, "iteration_limit"),
        (max_cut(10), {"time_limit": 0}, "time_limit"),
        (max_cut(10), {"time_limit": np.inf, "max_iterations": 1e30, "threads": None}, "optimal"),
        (max_cut(10), {"stop_above": 1.0}, "proven_above"),
        (max_cut(10), {"stop_below": 1e3}, "proven_below"),
        (endless(), {"node_limit": np.int64(5)}, "node_limit"),
    ],
)
def test_limits(model, settings, status):
    assert eigencut.solve(model, **settings).status == status


def files(folder):
    (folder / "young.gz").write_bytes(gzip.compress(YOUNG.read_bytes()))
    (folder / "no-x.dat-s").write_text("1\n1\n1\n-1\n1 1 1 1 1\n")
    (folder / "whole.dat-s").write_text("1\n1\n1\n1\n0 1 1 1 1.5\n1 1 1 1 1\n*INTEGER\n*1\n")
    for name, b in [("feasible", 1.0), ("infeasible", -1.0)]:
        data = {"A": [[1.0, 0, 0, 1]], "b": b, "c": [0.0, 1, 1, 0], "K": {"s": 2.0}}
        scipy.io.savemat(folder / f"{name}.mat", data)
    return [*folder.iterdir(), *EXAMPLES.glob("*.cbf")]


def test_a_file_gives_the_status_and_bounds_of_the_command(tmp_path):
    statuses = set()
    for path in files(tmp_path):
        command = [sys.executable, "-m", "eigencut", "solve", path, "--json", "--integer"]
        report = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
        result = eigencut.solve(path)
        statuses.add(result.status)
        for key in ["status", "objective", "lower_bound", "upper_bound"]:
            assert getattr(result, key) == pytest.approx(report[key], abs=1e-6), path
    assert statuses == {"optimal", "primal_infeasible"}


def test_a_file_is_a_model_like_any_other():
    model = eigencut.read(str(YOUNG))
    assert model.is_stated_as_dual
    assert_optimal(model, eigencut.solve(model), 35 / 38)
    copy = Model(model.c, model.A, model.b, model.cones)
    assert_optimal(copy, eigencut.solve(copy), 35 / 38)


def test_a_solver_follows_each_change():
    solver = Solver(distance(), tolerance=1e-8)
    assert_optimal(solver.model, solver.solve(), 2.0)
    solver.update(b=[20, 0, 0, 0])
    assert_optimal(solver.model, solver.solve(), 4.0)
    solver.update(c=[2, 0, 0], constant=1)
    assert_optimal(solver.model, solver.solve(), 9.0)
    solver.update(A=solver.model.A * np.array([[2], [1], [1], [1]]))
    assert_optimal(solver.model, solver.solve(), 5.0)
    solver.model = largest_eigenvalue(np.diag([1, 7]))
    assert_optimal(solver.model, solver.solve(), 7.0)


def test_settings_of_one_solve_do_not_stay():
    solver = Solver(max_cut(10), max_iterations=1)
    assert solver.solve(max_iterations=None).status == "optimal"
    assert solver.solve(warm_start=WarmStart()).status == "iteration_limit"


def test_a_warm_start_saves_iterations():
    model = max_cut(30)
    cold = eigencut.solve(model)
    assert eigencut.solve(model, warm_start=WarmStart(x=cold.x, z=cold.z)).iterations == 0
    nearby = model.replace(b=model.b + 1e-3 * triangle(symmetric(30, seed=1)))
    warm, cold = eigencut.solve(nearby, warm_start=cold), eigencut.solve(nearby)
    assert warm.objective == pytest.approx(cold.objective)
    assert warm.iterations < cold.iterations


def test_a_certificate_is_no_start():
    ray = eigencut.solve(distance().replace(c=[-1, 0, 0]))
    warm, cold = eigencut.solve(distance(), warm_start=ray), eigencut.solve(distance())
    assert list(warm.x) == list(cold.x)
