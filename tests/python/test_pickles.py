"""Pickles hold all that matters, and those of earlier releases keep opening."""

import pickle
import pickletools
from pathlib import Path

import numpy as np
import pytest

import eigencut
from eigencut import Model, Solver, WarmStart
from support import YOUNG, assert_optimal, distance, max_cut, whole_point_in_disc

STORED = Path(__file__).parents[1] / "released" / "version-1.pickle"


def copied(value):
    return pickle.loads(pickle.dumps(value))


@pytest.mark.parametrize(
    "model", [distance().replace(constant=3), whole_point_in_disc(), eigencut.read(YOUNG)]
)
def test_a_model(model):
    copy = copied(model)
    np.testing.assert_array_equal(copy.A.toarray(), model.A.toarray())
    for name in ["c", "b", "cones", "maximize", "constant", "integers", "is_stated_as_dual"]:
        np.testing.assert_equal(getattr(copy, name), getattr(model, name))


def test_a_result_is_still_a_warm_start():
    model = max_cut(8)
    result = eigencut.solve(model)
    copy = copied(copied(result))
    assert repr(copy) == repr(result)
    assert_optimal(model, copy, result.objective - (result.objective - result.lower_bound) / 2)
    for start in [copy, copied(WarmStart(x=result.x, z=result.z))]:
        assert eigencut.solve(model, warm_start=start).iterations == 0


def test_a_solver_keeps_its_settings_and_its_point():
    solver = Solver(distance(), tolerance=1e-6)
    assert copied(solver).solve().iterations > 0
    solver.solve()
    copy = copied(solver)
    assert (copy.settings, copy.solve().iterations) == ({"tolerance": 1e-6}, 0)


def test_a_solver_keeps_its_cuts():
    solver = Solver(max_cut(12), method="cutting-plane", tolerance=1e-5, threads=1)
    solver.solve()
    solver.update(c=np.linspace(1, 1.01, 12))
    copy = copied(solver)
    assert list(copy.solve().x) == list(solver.solve().x)


def test_another_version_is_refused():
    with pytest.raises(pickle.UnpicklingError, match="format version 2"):
        Model.__new__(Model).__setstate__((2, {}))


def test_a_stored_pickle_opens_and_a_new_one_names_nothing_private():
    stored = pickle.loads(STORED.read_bytes())
    assert_optimal(stored["model"], stored["result"], 2.0)
    assert eigencut.solve(stored["model"], warm_start=stored["start"]).iterations == 0
    assert stored["solver"].solve().iterations == 0
    assert stored["cut_solver"].solve().objective == pytest.approx(35 / 38)
    assert stored["progress"].iteration == 1
    assert stored["lp"].solve().objective == stored["lp_result"].objective == 16
    words = [word for _, word, _ in pickletools.genops(pickle.dumps(stored)) if type(word) is str]
    assert {word for word in words if "eigencut" in word} == {"eigencut", "eigencut.lp"}
    assert not [word for word in words if word in ("_point", "_native", "_cones")]
