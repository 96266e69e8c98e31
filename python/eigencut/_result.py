"""What a solve reports, returns, and can start from."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eigencut import _native
from eigencut._arrays import Reals
from eigencut._model import Cone, row_count
from eigencut._stored import Stored


@dataclass(frozen=True, kw_only=True)
class Progress(Stored):
    """A method's own view after one iteration. Nothing here is checked, and what it lacks is None.

    In branch and cut, `objective` is that of the incumbent and `dual_objective` is the bound.
    """

    __module__ = "eigencut"

    iteration: int
    seconds: float
    objective: float | None
    """That of the current x."""
    dual_objective: float | None
    """That of the current z."""
    infeasibility: float | None
    """The relative violation of the constraints on x."""
    dual_infeasibility: float | None
    """That of the constraints on z."""
    nodes: int | None
    open_nodes: int | None


@dataclass(frozen=True, kw_only=True, eq=False)
class WarmStart(Stored):
    """A point to start from. Either side may be missing, and `WarmStart()` is a cold start."""

    __module__ = "eigencut"

    x: ArrayLike | None = None
    z: ArrayLike | None = None


@dataclass(frozen=True)
class _Vectors:
    """Stands for the solver's own point in a result that was pickled."""

    whole_s: Reals | None
    whole_z: Reals | None

    def s(self, start: int, stop: int) -> Reals | None:
        return None if self.whole_s is None else self.whole_s[start:stop].copy()

    def z(self, start: int, stop: int) -> Reals | None:
        return None if self.whole_z is None else self.whole_z[start:stop].copy()


@dataclass(frozen=True, kw_only=True, eq=False)
class Result(Stored):
    """The outcome of a solve, measured on the model as it was given. What is missing is None.

    After "primal_infeasible", z is a certificate: it is in the dual cones, with A'z = 0 and
    b'z = -1. After "dual_infeasible", x is one: -Ax is in the cones, and the objective improves by
    1 along it. After a limit, the point is the best so far and need not be feasible.
    """

    __module__ = "eigencut"

    status: str
    """An answer: "optimal", "primal_infeasible", "dual_infeasible", "proven_above" or
    "proven_below". Or a stop: "inaccurate", "time_limit", "iteration_limit", "node_limit",
    "memory_limit" or "interrupted"."""
    verified: bool
    """Whether the status is a theorem: two bounds that close, or an exact certificate."""
    reason: str | None
    """Why the status is no better, or is not verified."""
    objective: float | None
    """That of x, with the constant."""
    dual_objective: float | None
    """That of z."""
    lower_bound: float | None
    """A number that the optimum is not below, in exact arithmetic on the model's data."""
    upper_bound: float | None
    """A number that it is not above, in the same sense."""
    best_bound: float | None
    """With integers: no integer point is better. It is good to the tolerances, and no theorem."""
    nodes: int | None
    """With integers: the nodes that were solved."""
    dimacs: tuple[float, float, float, float, float, float] | None
    """The errors: two of z, two of x and s, the gap, and s'z."""
    hidden_gap: float | None
    """How much of a relative gap the infeasibilities could hide."""
    method: str
    """The method that found the point."""
    iterations: int
    seconds: float
    x: Reals | None = field(repr=False)
    """The variables."""
    _cones: tuple[Cone, ...] = field(repr=False)
    _point: _native.Point | _Vectors = field(repr=False)

    @cached_property
    def s(self) -> Reals | None:
        """The slacks b - Ax, or -Ax if x is a certificate. They are formed on first use."""
        return self._point.s(0, self._starts[-1])

    @cached_property
    def z(self) -> Reals | None:
        """The dual vector, formed on first use. A matrix has its off-diagonal entries doubled."""
        return self._point.z(0, self._starts[-1])

    def slack(self, cone: int) -> Reals | None:
        """The part of s in the cone with this index: a vector, or a full symmetric matrix."""
        return self._shaped(cone, self._point.s(*self._rows(cone)), 1.0)

    def dual(self, cone: int) -> Reals | None:
        """The part of z in that cone: a vector, or a full symmetric matrix with nothing doubled."""
        return self._shaped(cone, self._point.z(*self._rows(cone)), 0.5)

    @cached_property
    def _starts(self) -> list[int]:
        return list(accumulate(map(row_count, self._cones), initial=0))

    def _rows(self, cone: int) -> tuple[int, int]:
        count = len(self._cones)
        if not -count <= cone < count:
            raise IndexError(f"there is no cone {cone}: the model has {count}")
        return self._starts[cone % count], self._starts[cone % count + 1]

    def _shaped(self, cone: int, rows: Reals | None, off_diagonal: float) -> Reals | None:
        kind, order = self._cones[cone]
        if rows is None or kind != "semidefinite":
            return rows
        matrix, lower = np.empty((order, order)), np.tri(order, dtype=bool)
        matrix[lower] = rows
        diagonal = matrix.diagonal().copy()
        matrix.T[lower] = rows
        matrix *= off_diagonal
        np.fill_diagonal(matrix, diagonal)
        return matrix

    def _save(self) -> dict[str, Any]:
        names = [field.name for field in fields(self) if not field.name.startswith("_")]
        return {name: getattr(self, name) for name in [*names, "s", "z"]} | {"cones": self._cones}

    def _load(self, data: dict[str, Any]) -> None:
        vars(self).update(data, _point=_Vectors(data["s"], data["z"]))
        vars(self)["_cones"] = vars(self).pop("cones")
