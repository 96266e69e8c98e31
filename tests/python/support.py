"""Models with known answers, and checks that use NumPy's arithmetic alone."""

from pathlib import Path

import numpy as np
import scipy.sparse as sp

from eigencut import Model, Result

EXAMPLES = Path(__file__).parents[2] / "examples"
YOUNG = EXAMPLES / "young.dat-s"


def triangle(matrix):
    return np.asarray(matrix, dtype=float)[np.tril_indices(len(matrix))]


def symmetric(order, seed=0):
    matrix = np.random.default_rng(seed).standard_normal((order, order))
    return matrix + matrix.T


def distance(offset=10.0):
    """From the origin to the line 3u + 4v = offset, which is offset / 5. x is (t, u, v)."""
    matrix = sp.vstack([sp.csr_array([[0, 3, 4]]), -sp.eye_array(3)])
    return Model([1, 0, 0], matrix, [offset, 0, 0, 0], [("zero", 1), ("second_order", 3)])


def largest_eigenvalue(matrix):
    """The least t with tI - matrix semidefinite."""
    identity = triangle(np.eye(len(matrix)))
    return Model([1], -identity[:, None], -triangle(matrix), [("semidefinite", len(matrix))])


def max_cut(order, seed=0):
    """The least sum of y with diag(y) - C semidefinite."""
    rows = np.flatnonzero(triangle(np.eye(order)))
    matrix = sp.coo_array((-np.ones(order), (rows, np.arange(order))))
    b = -triangle(symmetric(order, seed))
    return Model(np.ones(order), matrix, b, [("semidefinite", order)])


def whole_point_in_disc():
    """The most of 3u + 2v with |(u, v)| <= 4.5, which is 16 at (4, 2)."""
    matrix = [[0, 0], [1, 0], [0, 1]]
    return Model([3, 2], matrix, [4.5, 0, 0], [("second_order", 3)], maximize=True, integers=[0, 1])


def endless():
    """A market-split problem of Cornuejols and Dawande, which no search by LPs finishes."""
    weights = np.random.default_rng(0).integers(0, 100, (7, 60))
    matrix = np.vstack([weights, -np.eye(60), np.eye(60)])
    b = np.concatenate([weights.sum(axis=1) // 2, np.zeros(60), np.ones(60)])
    return Model(np.ones(60), matrix, b, [("zero", 7), ("nonnegative", 120)], integers=range(60))


def depth(kind, part):
    """How far a vector or matrix is inside its cone."""
    match kind:
        case "nonnegative":
            return part.min()
        case "second_order":
            return part[0] - np.linalg.norm(part[1:])
        case "rotated_second_order":
            return min(part[0], part[1], 2 * part[0] * part[1] - part[2:] @ part[2:])
        case "semidefinite":
            return np.linalg.eigvalsh(part)[0]
    return -np.abs(part).max()


def assert_optimal(model: Model, result: Result, optimum: float):
    sign = -1 if model.maximize else 1
    assert result.status == "optimal"
    np.testing.assert_allclose(model.A @ result.x + result.s, model.b, atol=1e-9)
    np.testing.assert_allclose(model.A.T @ result.z, -sign * model.c, atol=1e-6)
    for index, (kind, _) in enumerate(model.cones):
        assert depth(kind, result.slack(index)) > -1e-6
        assert kind == "zero" or depth(kind, result.dual(index)) > -1e-6
    values = np.array([model.c @ result.x, -sign * model.b @ result.z]) + model.constant
    np.testing.assert_allclose([result.objective, result.dual_objective], values, atol=1e-9)
    np.testing.assert_allclose(values, optimum, rtol=1e-6, atol=1e-6)
    # The optimum itself is known only to rounding.
    assert result.lower_bound is None or result.lower_bound <= optimum + 1e-12
    assert result.upper_bound is None or result.upper_bound >= optimum - 1e-12
