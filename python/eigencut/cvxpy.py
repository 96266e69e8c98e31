"""A back end for CVXPY: `problem.solve(solver=Eigencut())`."""

import dataclasses
import math
from typing import Any, NamedTuple, Unpack

import cvxpy.settings as s
import numpy as np
import scipy.sparse as sp
from cvxpy.constraints import SOC, SvecPSD
from cvxpy.error import SolverError
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import utilities
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from cvxpy.utilities.psd_utils import TriangleKind

from eigencut import Model, Result, Settings, Solver, WarmStart, __version__, _native, solve
from eigencut._arrays import Reals

__all__ = ["Eigencut"]

# The largest error of "optimal_inaccurate", unless the tolerance is looser. Clarabel's is the same.
_REDUCED_TOLERANCE = 1e-4
# What the user's settings still mean for the question whether any point is feasible.
_FEASIBILITY_SETTINGS = ("tolerance", "max_iterations", "memory_limit", "threads", "callback")


class _Outcome(NamedTuple):
    status: str
    """CVXPY's."""
    result: Result


class Eigencut(ConicSolver):
    """Solves linear, second-order and semidefinite problems, also with integer variables.

    The keywords of `eigencut.Settings` may be given here, or to `Problem.solve`, which also takes
    a `callback`. Only `method` must be given here, since CVXPY keeps that word for itself.

    `problem.solver_stats.extra_stats` is the `eigencut.Result`. CVXPY hands every solver a
    minimisation. So for `Maximize(f)` that result's figures, those of the progress, `stop_above`
    and `stop_below` are all about -f.
    """

    MIP_CAPABLE = True
    SUPPORTED_CONSTRAINTS = (*ConicSolver.SUPPORTED_CONSTRAINTS, SOC, SvecPSD)
    # The upper triangle by columns is the lower one by rows. A factor sqrt(2) would round the data.
    PSD_TRIANGLE_KIND = TriangleKind.UPPER
    PSD_SQRT2_SCALING = False

    def __init__(self, **settings: Unpack[Settings]) -> None:
        super().__init__()
        _native.check_settings(settings)
        self.settings = settings

    # CVXPY compiles a problem anew, and drops its warm start, for a solver that is not equal.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, Eigencut) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash(self.name())

    def name(self) -> str:
        """The name in CVXPY's logs and statistics."""
        return "EIGENCUT"

    def import_solver(self) -> None:
        """Has nothing to do: importing this module has loaded the solver."""

    def cite(self, data: dict[str, Any]) -> str:
        """A BibTeX entry."""
        title = "eigencut: a semidefinite-programming solver"
        return f"@misc{{eigencut,\n  title = {{{title}}},\n  note = {{Version {__version__}}}\n}}\n"

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        """CVXPY's usual data, with the objective's constant and the integer variables."""
        data, inverse_data = super().apply(problem)
        data[s.OFFSET] = inverse_data[s.OFFSET]
        data[s.BOOL_IDX] = [int(index[0]) for index in problem.x.boolean_idx]
        data[s.INT_IDX] = [int(index[0]) for index in problem.x.integer_idx]
        return data, inverse_data

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any] | None,
        solver_cache: dict[str, Any] | None = None,
    ) -> _Outcome:
        """Solves what `apply` gave."""
        options: dict[str, Any] = {**self.settings, **(solver_opts or {}), "verbose": verbose}
        options.pop("use_quad_obj", None)  # This one is for CVXPY's compiler.
        model, cache = _model(data), {} if solver_cache is None else solver_cache
        if warm_start and self.name() in cache:
            solver = cache[self.name()]
            solver.model = model
        else:
            solver = cache[self.name()] = Solver(model)
        result = solver.solve(warm_start=_incumbent(data) if warm_start else None, **options)
        is_search = result.method == "branch-and-cut"
        if result.status == "dual_infeasible" and not is_search:
            return _unbounded_if_feasible(model, result, options)
        return _Outcome(_status(result, options), result)

    def invert(self, solution: _Outcome, inverse_data: Any) -> Solution:
        """CVXPY's solution, with duals or a certificate, and statistics."""
        status, result = solution
        if status == s.SOLVER_ERROR:
            raise SolverError(
                f"Solver '{self.name()}' has no point to return. "
                f"Its status is {result.status}: {result.reason}"
            )
        statistics = {
            s.SOLVE_TIME: result.seconds,
            s.NUM_ITERS: result.iterations,
            s.EXTRA_STATS: result,
        }
        duals = {}
        if result.z is not None:
            constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
            z = _halve_off_diagonals(result.z, inverse_data[self.DIMS])
            duals = utilities.get_dual_values(z, utilities.extract_dual_value, constraints)
        if status not in s.SOLUTION_PRESENT:
            return failure_solution(status, statistics, duals)
        primals = {inverse_data[self.VAR_ID]: np.array(result.x)}
        return Solution(status, result.objective, primals, duals, statistics)


def _model(data: dict[str, Any]) -> Model:
    dims, c, matrix, b = data[ConicSolver.DIMS], data[s.C], data[s.A], data[s.B]
    cones = [("zero", dims.zero), ("nonnegative", dims.nonneg)]
    cones += [("second_order", size) for size in dims.soc]
    cones += [("semidefinite", order) for order in dims.psd]
    if booleans := data[s.BOOL_IDX]:
        chosen = sp.eye_array(len(c), format="csr")[booleans]
        matrix = sp.vstack([matrix, -chosen, chosen])
        b = np.concatenate([b, np.zeros(len(booleans)), np.ones(len(booleans))])
        cones.append(("nonnegative", 2 * len(booleans)))
    integers = booleans + data[s.INT_IDX]
    return Model(c, matrix, b, cones, constant=float(data[s.OFFSET]), integers=integers)


def _incumbent(data: dict[str, Any]) -> WarmStart | None:
    """The variables' values, if each integer has one. The search solves for the others."""
    integers, program = data[s.BOOL_IDX] + data[s.INT_IDX], data[s.PARAM_PROB]
    if not integers:
        return None
    x = np.full(len(data[s.C]), np.nan)
    for variable in program.variables:
        if variable.value is not None:
            first = program.var_id_to_col[variable.id]
            x[first : first + variable.size] = np.ravel(variable.value, order="F")
    is_known = np.isfinite(x)
    return WarmStart(x=np.where(is_known, x, 0.0)) if is_known[integers].all() else None


def _status(result: Result, options: dict[str, Any]) -> str:
    answers = {
        "optimal": s.OPTIMAL,
        "primal_infeasible": s.INFEASIBLE,
        "dual_infeasible": s.UNBOUNDED,
    }
    if result.status in answers:
        status = answers[result.status]
    elif result.status != "inaccurate":
        status = s.SOLVER_ERROR if result.x is None else s.USER_LIMIT
    else:
        limit = max(_REDUCED_TOLERANCE, options.get("tolerance") or 0.0)
        is_near = all(abs(error) <= limit for error in _errors(result))
        status = s.OPTIMAL_INACCURATE if is_near else s.SOLVER_ERROR
    return str(status)


def _errors(result: Result) -> list[float]:
    if result.dimacs is not None:
        return [*result.dimacs, result.hidden_gap or 0.0]
    if result.objective is None or result.best_bound is None:
        return [math.inf]
    # The incumbent of a search is feasible, so only the gap is in doubt.
    scale = 1 + abs(result.objective) + abs(result.best_bound)
    return [(result.objective - result.best_bound) / scale]


def _unbounded_if_feasible(model: Model, ray: Result, options: dict[str, Any]) -> _Outcome:
    """A model with an improving ray may still have no feasible point, so this looks for one."""
    settings = {name: options.get(name) for name in _FEASIBILITY_SETTINGS}
    if options.get("time_limit") is not None:
        settings["time_limit"] = max(0.0, options["time_limit"] - ray.seconds)
    if options["verbose"]:
        print("There is an improving ray. A second solve tells whether any point is feasible.")
    level = model.replace(c=np.zeros(model.shape[1]), constant=0.0)
    # The first feasible point proves that the optimum, 0, is below 1.
    point = solve(level, integer=False, stop_below=1.0, verbose=options["verbose"], **settings)
    if point.status == "primal_infeasible":
        status, result = s.INFEASIBLE, point
    elif point.status in ("optimal", "proven_below"):
        status, result = s.UNBOUNDED, ray
    elif _status(point, options) == s.OPTIMAL_INACCURATE:
        status, result = s.UNBOUNDED_INACCURATE, ray
    else:
        status, result = s.INFEASIBLE_OR_UNBOUNDED, ray
    seconds, iterations = ray.seconds + point.seconds, ray.iterations + point.iterations
    return _Outcome(status, dataclasses.replace(result, seconds=seconds, iterations=iterations))


def _halve_off_diagonals(z: Reals, dims: Any) -> Reals:
    """CVXPY wants the plain entries of each dual matrix."""
    z, first = z.copy(), dims.zero + dims.nonneg + sum(dims.soc)
    for order in dims.psd:
        rows, columns = np.tril_indices(order)
        z[first : first + len(rows)][rows != columns] /= 2
        first += len(rows)
    return z
