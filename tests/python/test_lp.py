"""The simplex solver and its edits."""

import pickle

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse as sp

from eigencut.lp import Basis, BasisStatus, LinearProgram, Settings
from support import symmetric


@pytest.fixture
def lp():
    """The most of 3u + 2v + 1 with u <= 4 and u + v <= 6, which is 17 at (4, 2)."""
    lp = LinearProgram(maximize=True, constant=1)
    assert lp.add_columns([3, 2], lower=0, upper=[4, np.inf]) == range(2)
    assert lp.add_rows([1, 1], upper=6) == range(1)
    return lp


def test_an_optimum_with_duals_and_a_proof(lp):
    result = lp.solve(proof="status")
    assert (result.status, result.verified, result.objective) == ("optimal", True, 17)
    assert [*result.x, *result.row_activities] == [4, 2, 6]
    assert [*result.row_duals, *result.reduced_costs] == [2, 1, 0]
    assert 17 <= result.dual_bound < 17 + 1e-9
    assert list(lp.basis.columns) == [BasisStatus.AT_UPPER, BasisStatus.BASIC]
    assert list(lp.tableau_row(1)) == [-1, 0, 1]
    assert lp.tableau_row(0) is None


def test_each_edit(lp):
    def optimum():
        return pytest.approx(lp.solve().objective)

    cuts = lp.add_rows(sp.csr_array([[2, 1], [0, 1]]), upper=[8, 100])
    assert optimum() == 15
    lp.delete_rows(cuts)
    lp.set_row_bounds(0, -np.inf, 7)
    assert optimum() == 19
    lp.set_column_bounds(0, 0, 1)
    assert optimum() == 16
    lp.set_cost(1, 1)
    assert optimum() == 10
    columns = lp.add_columns(10, [2], lower=0)
    assert optimum() == 36
    lp.delete_columns(columns)
    assert (optimum(), lp.shape) == (10, (1, 2))


def test_rays(lp):
    lp.add_rows([1, 1], lower=7)
    result = lp.solve()
    assert result.status == "infeasible"
    assert result.farkas_ray[1] == pytest.approx(-result.farkas_ray[0])
    assert result.farkas_ray[1] > 0
    lp.delete_rows([0])
    result = lp.solve()
    assert result.status == "unbounded"
    assert result.unbounded_direction[0] == 0 < result.unbounded_direction[1]


def test_a_cut_loop_finds_an_eigenvalue():
    # The least t with tI - base - u tilt semidefinite.
    base, tilt = symmetric(6), np.diag([1.0, -1, 1, -1, 1, -1])
    lp = LinearProgram()
    lp.add_columns([1, 0], lower=-100, upper=100)
    for _ in range(100):
        t, u = lp.solve().x
        values, vectors = np.linalg.eigh(t * np.eye(6) - base - u * tilt)
        if values[0] > -1e-7:
            break
        d = vectors[:, 0]
        lp.add_rows([1, -d @ tilt @ d], lower=d @ base @ d)
    best = scipy.optimize.minimize_scalar(lambda u: np.linalg.eigvalsh(base + u * tilt)[-1])
    assert t == pytest.approx(best.fun)


def test_a_pickle_keeps_the_data_and_the_basis():
    rng, lp = np.random.default_rng(0), LinearProgram(maximize=True, constant=3)
    assert pickle.loads(pickle.dumps(lp)).solve().objective == 3
    units = 10.0 ** rng.integers(-4, 4, 20)
    lp.add_columns(rng.random(20) * units, lower=0, upper=1 / units)
    lp.add_rows(rng.random((30, 20)) * units, lower=0.1, upper=3)
    first = pickle.loads(pickle.dumps(lp.solve()))
    again = pickle.loads(pickle.dumps(lp)).solve()
    assert (first.status, again.status) == ("optimal", "optimal")
    assert again.iterations == 0 < first.iterations
    np.testing.assert_allclose(again.x, first.x)
    np.testing.assert_allclose(again.row_duals, first.row_duals)


def test_settings(lp):
    assert lp.solve(max_iterations=0).status == "iteration_limit"
    assert lp.solve(**dict.fromkeys(Settings.__annotations__)).status == "optimal"
    lp.add_rows([2, 1], upper=8)
    assert lp.solve(cutoff=18, parallel=False).status == "cutoff"


@pytest.mark.parametrize(
    ("mistake", "error", "message"),
    [
        (lambda lp: lp.add_rows([[1, 0], [1, np.nan]], upper=0), ValueError, "coefficient is NaN"),
        (lambda lp: lp.add_rows([1, 2, 3]), ValueError, "needs 2 columns"),
        (lambda lp: lp.add_rows([1, 2], upper=[1, 2]), ValueError, "upper has the shape"),
        (lambda lp: lp.add_rows([1, 2], lower=np.inf), ValueError, "cannot be a lower"),
        (lambda lp: lp.add_columns([1, np.inf]), ValueError, "a cost is inf"),
        (lambda lp: lp.add_columns([1, 1], [[1], [1]]), ValueError, r"needs \(1, 2\)"),
        (lambda lp: lp.delete_rows([0, 1]), IndexError, "no row 1"),
        (lambda lp: lp.delete_columns([True, False]), TypeError, "list of indices"),
        (lambda lp: lp.set_cost(-1, 0), ValueError, "column must be from 0"),
        (lambda lp: lp.tableau_row(2), IndexError, "no column 2"),
        (lambda lp: setattr(lp, "basis", Basis(columns=[0], rows=[0])), ValueError, "needs 2"),
        (lambda lp: setattr(lp, "basis", Basis(columns=[0, 9], rows=[0])), ValueError, "status 9"),
        (lambda lp: lp.solve(tolerance=1), TypeError, "no setting 'tolerance'"),
        (lambda lp: lp.solve(primal_tolerance=1), ValueError, "primal tolerance"),
    ],
)
def test_a_mistake_is_named_and_changes_nothing(lp, mistake, error, message):
    with pytest.raises(error, match=message):
        mistake(lp)
    assert (lp.shape, lp.solve().objective) == ((1, 2), 17)
