"""The back end for CVXPY."""

import dataclasses
import itertools

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import eigencut
from eigencut.cvxpy import Eigencut
from support import endless, symmetric


def solve(objective, constraints=(), **options):
    problem = cp.Problem(objective, list(constraints))
    problem.solve(solver=Eigencut(), **options)
    return problem


def max_cut(order=10):
    x, cost = cp.Variable((order, order), PSD=True), cp.Parameter((order, order))
    cost.value = symmetric(order)
    return cp.Problem(cp.Maximize(cp.trace(cost @ x)), [cp.diag(x) == 1]), cost


def test_all_cones_at_once_have_the_duals_of_clarabel():
    x, y = cp.Variable(3), cp.Variable((3, 3), symmetric=True)
    constraints = [
        cp.sum(x) == 1,
        x[0] <= -0.2,
        cp.norm(x) <= 2,
        y >> symmetric(3) + cp.diag(x),
        y[:2, :2] >> symmetric(2, seed=1) + 2 * np.eye(2),
        x[1] <= np.inf,
    ]
    problem = cp.Problem(cp.Minimize(cp.trace(y) - 3 * x[0] - x[1] + 7), constraints)
    optimum = problem.solve(solver=cp.CLARABEL)
    duals = [constraint.dual_value for constraint in constraints]
    assert problem.solve(solver=Eigencut(), tolerance=1e-9) == pytest.approx(optimum)
    assert problem.solution.opt_val == pytest.approx(optimum)
    for constraint, dual in zip(constraints, duals, strict=True):
        assert_allclose(constraint.dual_value, dual, atol=1e-3)


def test_least_squares():
    rng, x = np.random.default_rng(0), cp.Variable(4)
    a, b = rng.standard_normal((9, 4)), rng.standard_normal(9)
    assert solve(cp.Minimize(cp.sum_squares(a @ x - b)), use_quad_obj=False).status == cp.OPTIMAL
    assert_allclose(x.value, np.linalg.lstsq(a, b, rcond=None)[0], atol=1e-4)


def test_a_hermitian_variable():
    matrix = symmetric(4) + 1j * (np.triu(symmetric(4, 1), 1) - np.tril(symmetric(4, 1), -1))
    values, vectors = np.linalg.eigh(matrix)
    x = cp.Variable((4, 4), hermitian=True)
    problem = solve(cp.Minimize(cp.real(cp.trace(matrix @ x))), [x >> 0, cp.trace(x) == 1])
    assert problem.value == pytest.approx(values[0])
    assert_allclose(x.value, np.outer(vectors[:, 0], vectors[:, 0].conj()), atol=1e-4)


def test_an_infeasible_problem_has_its_certificate_in_the_duals():
    x, floor = cp.Variable((2, 2), symmetric=True), np.array([[1, 2], [2, 1]])
    above, below = x >> floor, x << 2 * np.eye(2)
    problem = solve(cp.Minimize(0), [above, below])
    assert (problem.status, problem.value, x.value) == (cp.INFEASIBLE, np.inf, None)
    assert_allclose(above.dual_value, below.dual_value, atol=1e-7)
    assert np.linalg.eigvalsh(above.dual_value)[0] > -1e-9
    assert np.trace(above.dual_value @ (2 * np.eye(2) - floor)) == pytest.approx(-1)


@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize(("floor", "status"), [(0, cp.UNBOUNDED), (2, cp.INFEASIBLE)])
def test_an_improving_ray_means_unbounded_only_with_a_feasible_point(integer, floor, status):
    free, x = cp.Variable(integer=integer), cp.Variable(2)
    assert solve(cp.Maximize(free), [cp.norm(x) <= 1, cp.sum(x) >= floor]).status == status


def test_a_ray_alone_leaves_the_question_open():
    free, x = cp.Variable(), cp.Variable(2)
    with pytest.warns(UserWarning, match="infeasible or unbounded"):
        problem = solve(cp.Maximize(free), [cp.norm(x) <= 1, cp.sum(x) >= 2], max_iterations=0)
    assert problem.status == cp.settings.INFEASIBLE_OR_UNBOUNDED


def test_a_limit_is_never_optimal():
    problem, _ = max_cut()
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver=Eigencut(), max_iterations=2)
    assert (problem.status, problem.solver_stats.num_iters) == (cp.USER_LIMIT, 2)


def test_a_limit_without_a_point_is_an_error():
    model, x = endless(), cp.Variable(60, boolean=True)
    with pytest.raises(cp.SolverError, match="node_limit"):
        solve(cp.Minimize(cp.sum(x)), [model.A[:7] @ x == model.b[:7]], node_limit=3)


def test_a_near_miss_is_inaccurate():
    problem, _ = max_cut()
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver=Eigencut(), tolerance=1e-30)
    assert problem.status == cp.OPTIMAL_INACCURATE


@pytest.mark.parametrize("errors", [{"dimacs": (0, 0, 0, 0, -0.1, 0)}, {"hidden_gap": np.nan}])
def test_a_wide_miss_is_an_error(errors, monkeypatch):
    exact = eigencut.Solver.solve

    def stalled(solver, **options):
        return dataclasses.replace(exact(solver, **options), status="inaccurate", **errors)

    monkeypatch.setattr(eigencut.Solver, "solve", stalled)
    with pytest.raises(cp.SolverError, match="inaccurate"):
        max_cut()[0].solve(solver=Eigencut())


def test_options_statistics_and_the_log(capsys):
    (problem, _), seen = max_cut(), []
    solver = Eigencut(method="cutting-plane", tolerance=1e-3)
    problem.solve(solver=solver, tolerance=1e-6, verbose=True, bibtex=True, callback=seen.append)
    stats, log = problem.solver_stats, capsys.readouterr().out
    assert (stats.solver_name, stats.extra_stats.method) == ("EIGENCUT", "cutting-plane")
    assert stats.num_iters == len(seen)
    assert stats.solve_time == stats.extra_stats.seconds
    assert stats.extra_stats.objective == pytest.approx(-problem.value, rel=1e-5)
    assert "method: cutting-plane" in log
    assert "@misc{eigencut" in log
    problem.solve(solver=Eigencut(), warm_start=False)
    assert problem.solver_stats.extra_stats.method == "interior-point"
    with pytest.raises(TypeError, match="no setting 'eps'"):
        problem.solve(solver=Eigencut(), eps=1e-3)


def test_a_warm_start_outlives_the_solver_object():
    problem, cost = max_cut()

    def iterations(problem, **options):
        problem.solve(solver=Eigencut(), **options)
        return problem.solver_stats.num_iters

    assert iterations(problem) > 0
    assert iterations(problem) == 0
    assert iterations(problem, warm_start=False) > 0
    cost.value = symmetric(10, seed=1)
    assert problem.solve(solver=Eigencut()) == pytest.approx(problem.solve(solver=cp.CLARABEL))


def test_booleans_with_a_semidefinite_constraint_match_enumeration():
    vectors = np.random.default_rng(0).standard_normal((8, 3))
    chosen = cp.Variable(8, boolean=True)
    information = vectors.T @ cp.diag(chosen) @ vectors
    problem = solve(cp.Maximize(cp.lambda_min(information)), [cp.sum(chosen) <= 4])
    subsets = (vectors[list(rows)] for rows in itertools.combinations(range(8), 4))
    assert problem.value == pytest.approx(max(np.linalg.eigvalsh(v.T @ v)[0] for v in subsets))
    assert set(chosen.value) == {0, 1}
    assert problem.solver_stats.extra_stats.nodes >= 1


def test_integers_booleans_and_reals_keep_their_places():
    real, whole, bit = cp.Variable(), cp.Variable((2, 2), integer=True), cp.Variable(boolean=True)
    target = np.array([[0.4, -2.7], [5.2, 1.6]])
    solve(cp.Minimize(cp.abs(real - 0.5) + cp.norm(whole - target, "fro") + cp.abs(bit - 3)))
    assert_allclose([real.value, *whole.value.flat, bit.value], [0.5, 0, -3, 5, 2, 1], atol=1e-4)
    assert solve(cp.Minimize(0), [2 * whole[0, 0] == 1]).status == cp.INFEASIBLE


def test_the_values_of_integer_variables_are_the_first_incumbent():
    weights, x, total = endless().A[:7], cp.Variable((6, 10), boolean=True), cp.Variable()
    x.value = planted = np.random.default_rng(1).integers(0, 2, (6, 10))
    constraints = [weights @ x.flatten("C") == weights @ planted.ravel(), total >= cp.sum(x)]
    with pytest.warns(UserWarning, match="inaccurate"):
        problem = solve(cp.Minimize(total), constraints, node_limit=1)
    assert (problem.status, problem.value) == (cp.USER_LIMIT, pytest.approx(planted.sum()))


def test_other_cones_are_refused():
    with pytest.raises(cp.SolverError, match="cannot solve"):
        solve(cp.Minimize(cp.exp(cp.Variable())))
