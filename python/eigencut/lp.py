"""A dense simplex solver that keeps its basis through edits, for loops that add cuts or columns."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, SupportsIndex, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eigencut import _arrays, _native
from eigencut._arrays import Matrix, Reals
from eigencut._stored import Stored

__all__ = ["Basis", "BasisStatus", "LinearProgram", "Result", "Settings"]


class Settings(TypedDict, total=False):
    """The keywords of `LinearProgram.solve`. `None` stands for the default."""

    primal_tolerance: float | None
    """How far a value or a row may pass its bound; 1e-8 by default."""
    dual_tolerance: float | None
    """How far a dual or a reduced cost may have the wrong sign; 1e-8 by default."""
    max_iterations: int | None
    """Stop rather than exceed this many pivots."""
    time_limit: float | None
    """Stop after this many seconds."""
    cutoff: float | None
    """Stop once the duals show that the optimum is worse than this."""
    proof: str | None
    """What to prove: "none", the dual "bound" as by default, or the "status" too."""
    quick_resolve: bool | None
    """Whether a re-solve may update the last values in place of recomputing them. This needs
    proof="none"."""
    parallel: bool | None
    """Whether large updates may use all cores, as by default."""


class BasisStatus(IntEnum):
    """The place of a column, or of a row's activity, in a basis."""

    BASIC = 0
    AT_LOWER = 1
    AT_UPPER = 2
    FREE = 3
    """Without bounds, and held at zero."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Basis(Stored):
    """The `BasisStatus` of each column and of each row, as arrays of integers."""

    columns: NDArray[np.integer[Any]]
    rows: NDArray[np.integer[Any]]


@dataclass(frozen=True, kw_only=True, eq=False)
class Result(Stored):
    """The outcome of one solve."""

    status: str
    """One of "optimal", "infeasible", "unbounded", "cutoff", "iteration_limit", "time_limit" and
    "inaccurate"."""
    verified: bool
    """Whether the status is a theorem. Ask for that with proof="status"."""
    reason: str | None
    """Why the status is no better, or is not verified."""
    objective: float
    """That of x, with the constant."""
    dual_objective: float | None
    """That of the duals, unless they are infeasible."""
    dual_bound: float | None
    """A value that no feasible point beats, in exact arithmetic."""
    iterations: int
    """The pivots of this solve."""
    x: Reals = field(repr=False)
    """The value of each column. After a limit it may be infeasible."""
    row_activities: Reals = field(repr=False)
    """The product Ax."""
    row_duals: Reals = field(repr=False)
    """The rate y at which the optimum changes with each row's bound."""
    reduced_costs: Reals = field(repr=False)
    """The vector c - A'y."""
    farkas_ray: Reals | None = field(repr=False)
    """If infeasible: multipliers of the rows whose sum no x within its bounds can meet. A positive
    one takes its row's lower bound, and a negative one the upper."""
    unbounded_direction: Reals | None = field(repr=False)
    """If unbounded: a direction that stays feasible and improves the objective."""


class LinearProgram(Stored):
    """The least or the greatest c'x + constant, with bounds on each column of x and each row of Ax.

    It starts empty. Every edit keeps the basis, so that a solve starts where the last one ended,
    and an edit that raises changes nothing. A deletion closes the gaps in the indices. A bound of
    1e20 or more in size is infinite. A pickle holds the data and the basis.

    Args:
        scale_columns: Whether the first solve balances the columns. That misleads where the first
            rows are not typical of the cuts to come.
    """

    def __init__(
        self, *, maximize: bool = False, constant: float = 0.0, scale_columns: bool = True
    ) -> None:
        self._options: dict[str, Any] = {
            "maximize": _arrays.flag("maximize", maximize),
            "constant": _arrays.number("constant", constant),
            "scale_columns": _arrays.flag("scale_columns", scale_columns),
        }
        self._native = _native.LinearProgram(**self._options)

    @property
    def shape(self) -> tuple[int, int]:
        """That of A: the numbers of rows and of columns."""
        return self._native.shape()

    def add_columns(
        self,
        costs: ArrayLike,
        matrix: "Matrix | None" = None,
        *,
        lower: ArrayLike = -math.inf,
        upper: ArrayLike = math.inf,
    ) -> range:
        """Appends a column for each cost, and returns their indices. By default they are free.

        `matrix` holds their entries in the present rows: zero by default, or a vector for one
        column. Each bound is one number for all, or one for each.
        """
        (rows, first), costs = self.shape, np.atleast_1d(_arrays.reals("costs", costs))
        shape = (rows, len(_arrays.vector("costs", costs)))
        entries = np.zeros(shape) if matrix is None else _arrays.reals("matrix", matrix)
        lines = np.atleast_2d(entries.T)
        if lines.T.shape != shape:
            raise ValueError(f"matrix has the shape {entries.shape}, and needs {shape}")
        self._native.add_columns(_table(lines, costs=costs, lower=lower, upper=upper))
        return range(first, first + len(lines))

    def add_rows(
        self, matrix: Matrix, *, lower: ArrayLike = -math.inf, upper: ArrayLike = math.inf
    ) -> range:
        """Appends the rows of a matrix, or a vector as one row, and returns their indices.

        Each bound is one number for all, or one for each.
        """
        (first, columns), entries = self.shape, _arrays.reals("matrix", matrix)
        lines = np.atleast_2d(entries)
        if lines.shape[1:] != (columns,):
            raise ValueError(f"matrix has the shape {entries.shape}, and needs {columns} columns")
        self._native.add_rows(_table(lines, lower=lower, upper=upper))
        return range(first, first + len(lines))

    def delete_columns(self, columns: Iterable[SupportsIndex]) -> None:
        """Deletes the columns with these indices. A basic one costs a pivot."""
        self._native.delete_columns(_arrays.indices("columns", columns))

    def delete_rows(self, rows: Iterable[SupportsIndex]) -> None:
        """Deletes the rows with these indices. One that is not basic costs a pivot."""
        self._native.delete_rows(_arrays.indices("rows", rows))

    def set_cost(self, column: SupportsIndex, cost: float) -> None:
        """Replaces the cost of a column."""
        self._native.set_cost(_arrays.count("column", column), _arrays.number("cost", cost))

    def set_column_bounds(self, column: SupportsIndex, lower: float, upper: float) -> None:
        """Replaces both bounds of a column."""
        self._native.set_column_bounds(_arrays.count("column", column), *_bounds(lower, upper))

    def set_row_bounds(self, row: SupportsIndex, lower: float, upper: float) -> None:
        """Replaces both bounds of a row."""
        self._native.set_row_bounds(_arrays.count("row", row), *_bounds(lower, upper))

    @property
    def basis(self) -> Basis:
        """The one that the next solve starts from. One that is set is repaired if singular."""
        columns, rows = self._native.basis()
        return Basis(columns=columns, rows=rows)

    @basis.setter
    def basis(self, basis: Basis) -> None:
        if not isinstance(basis, Basis):
            raise TypeError(f"basis must be a Basis, not {type(basis)}")
        columns = _arrays.indices("the basis's columns", basis.columns)
        self._native.set_basis(columns, _arrays.indices("the basis's rows", basis.rows))

    def tableau_row(self, column: SupportsIndex) -> Reals | None:
        """A basic column in terms of all columns and then all row activities, as for a Gomory cut.

        It is None unless the column is basic and a solve has left a tableau.
        """
        return self._native.tableau_row(_arrays.count("column", column))

    def solve(self, **settings: Unpack[Settings]) -> Result:
        """Solves from the current basis. After a limit or Ctrl-C, another call resumes."""
        return Result(**self._native.solve(settings))

    def __repr__(self) -> str:
        return "<eigencut.lp.LinearProgram: rows={}, columns={}>".format(*self.shape)

    def _save(self) -> dict[str, Any]:
        def arrays(lines: Sequence[tuple[Any, float, float]]) -> list[Reals]:
            return [np.array([line[part] for line in lines]) for part in range(3)]

        return {
            "options": self._options,
            "columns": arrays([self._native.column(j) for j in range(self.shape[1])]),
            "rows": arrays([self._native.row(i) for i in range(self.shape[0])]),
            "basis": self.basis,
        }

    def _load(self, data: dict[str, Any]) -> None:
        LinearProgram.__init__(self, **data["options"])
        costs, lower, upper = data["columns"]
        self.add_columns(costs, lower=lower, upper=upper)
        matrix, lower, upper = data["rows"]
        self.add_rows(matrix.reshape(len(lower), len(costs)), lower=lower, upper=upper)
        self.basis = data["basis"]


def _bounds(lower: float, upper: float) -> tuple[float, float]:
    return _arrays.number("lower", lower), _arrays.number("upper", upper)


def _table(lines: Reals, **heads: ArrayLike) -> Reals:
    """The lines, each after its own entry of each of the heads."""
    table = np.empty((len(lines), len(heads) + lines.shape[1]))
    for place, (name, head) in enumerate(heads.items()):
        values = _arrays.reals(name, head)
        if values.shape not in ((), (len(lines),)):
            raise ValueError(f"{name} has the shape {values.shape}, and needs ({len(lines)},)")
        table[:, place] = values
    table[:, len(heads) :] = lines
    return table
