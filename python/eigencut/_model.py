"""Conic models, from arrays and from files."""

import os
import warnings
from collections.abc import Iterable
from functools import cached_property
from typing import Any, SupportsIndex, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, NDArray

from eigencut import _arrays, _native
from eigencut._arrays import Matrix, Reals
from eigencut._stored import Stored

Cone: TypeAlias = tuple[str, int]
Path: TypeAlias = str | os.PathLike[str]


class Model(Stored):
    """The least c'x + constant, subject to Ax + s = b with s in a product of cones.

    The dual is the greatest -b'z + constant with A'z + c = 0 and z in the dual cones. A model
    copies its data and never changes: see `replace`.

    Args:
        c: The costs of the n variables, which are free.
        A: A SciPy sparse matrix or a dense one, with n columns.
        b: One entry for each row of A. An inequality whose entry is +inf is dropped.
        cones: A pair (kind, size) for each cone, in the order of their rows:
            ("zero", k): k equalities;
            ("nonnegative", k): k inequalities;
            ("second_order", k): k rows (t, w) with t >= |w|;
            ("rotated_second_order", k): k rows (u, v, w) with 2uv >= |w|^2 and u, v >= 0;
            ("semidefinite", k): a matrix of order k. Its rows are the entries at
            `numpy.tril_indices(k)`, with no factor sqrt(2).
        maximize: Whether to find the greatest objective. The dual is then the least
            b'z + constant with A'z = c.
        constant: What is added to the objective.
        integers: The indices of the variables that must be whole.

    Raises:
        TypeError, ValueError: The shapes disagree, or a number is not real and finite.
    """

    __module__ = "eigencut"
    _native: _native.Model

    def __init__(
        self,
        c: ArrayLike,
        A: Matrix,
        b: ArrayLike,
        cones: Iterable[tuple[str, SupportsIndex]],
        *,
        maximize: bool = False,
        constant: float = 0.0,
        integers: Iterable[SupportsIndex] = (),
    ) -> None:
        c, cones = _arrays.vector("c", c), _cones(cones)
        shape = (sum(map(row_count, cones)), len(c))
        data = {
            "c": c,
            "cones": cones,
            "maximize": _arrays.flag("maximize", maximize),
            "constant": _arrays.number("constant", constant),
            "integers": _arrays.indices("integers", integers),
            "is_stated_as_dual": False,
        }
        self._load(data | _matrix_data(A, shape) | _rhs_data(b, shape))

    def replace(
        self,
        *,
        c: ArrayLike | None = None,
        A: "Matrix | None" = None,
        b: ArrayLike | None = None,
        constant: float | None = None,
    ) -> "Model":
        """A model with these data in place of its own. They must have the same shapes."""
        data, shape = self._native.data(), self.shape
        if c is not None:
            data["c"] = _arrays.vector("c", c)
            if len(data["c"]) != shape[1]:
                raise ValueError(f"c has {len(data['c'])} entries, and needs {shape[1]}")
        if A is not None:
            data |= _matrix_data(A, shape)
        if b is not None:
            data |= _rhs_data(b, shape)
        if constant is not None:
            data["constant"] = _arrays.number("constant", constant)
        return _wrap(_native.Model(data))

    @property
    def shape(self) -> tuple[int, int]:
        """That of A: the numbers of rows and of variables."""
        return self._native.shape()

    @cached_property
    def cones(self) -> tuple[Cone, ...]:
        """The kind and the size of each cone."""
        return tuple(self._native.cones())

    @cached_property
    def c(self) -> Reals:
        """The costs."""
        return _read_only(self._native.data()["c"])

    @cached_property
    def A(self) -> "sp.csc_array[np.float64]":
        """The matrix."""
        data = self._native.data()
        places = (data["a_rows"].astype(np.intp), data["a_columns"].astype(np.intp))
        matrix = sp.csc_array((data["a_values"], places), shape=self.shape)
        _read_only(matrix.data)
        return matrix

    @cached_property
    def b(self) -> Reals:
        """The right-hand side."""
        data, dense = self._native.data(), np.zeros(self.shape[0])
        dense[data["b_rows"]] = data["b_values"]
        return _read_only(dense)

    @cached_property
    def maximize(self) -> bool:
        """Whether the greatest objective is wanted."""
        return bool(self._native.data()["maximize"])

    @cached_property
    def constant(self) -> float:
        """What is added to the objective."""
        return float(self._native.data()["constant"])

    @cached_property
    def integers(self) -> NDArray[np.intp]:
        """The indices of the variables that must be whole, ascending."""
        return _read_only(self._native.data()["integers"].astype(np.intp))

    @cached_property
    def is_stated_as_dual(self) -> bool:
        """Whether it was read from a file whose primal variables are the model's z.

        The statuses "primal_infeasible" and "dual_infeasible" then keep the file's meaning, and so
        trade places.
        """
        return bool(self._native.data()["is_stated_as_dual"])

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(
            f"cannot set {name}: a model never changes, but `replace` makes another"
        )

    def __repr__(self) -> str:
        rows, variables = self.shape
        return f"<eigencut.Model: variables={variables}, rows={rows}, cones={len(self.cones)}>"

    def _save(self) -> dict[str, Any]:
        return self._native.data()

    def _load(self, data: dict[str, Any]) -> None:
        vars(self)["_native"] = _native.Model(data)


def read(path: Path) -> Model:
    """The model in an SDPA, CBF or SeDuMi .mat file, plain or gzipped, with its integer marks.

    For SDPA and SeDuMi, the model's x is the file's y and its z holds the file's X or x: see
    `Model.is_stated_as_dual`. What the reader doubts becomes a warning.

    Raises:
        OSError: The file cannot be read.
        ValueError: It is malformed, or has a cone that is not supported.
    """
    name = os.fspath(path)
    with open(name, "rb") as file:
        content = file.read()
    try:
        model, doubts = _native.Model.parse(content)
    except (ValueError, MemoryError) as error:
        raise type(error)(f"{name}: {error}") from None
    for doubt in doubts:
        warnings.warn(f"{name}: {doubt}", stacklevel=2)
    return _wrap(model)


def row_count(cone: Cone) -> int:
    kind, size = cone
    return size * (size + 1) // 2 if kind == "semidefinite" else size


def _wrap(native: _native.Model) -> Model:
    model = Model.__new__(Model)
    vars(model)["_native"] = native
    return model


def _read_only(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array


def _cones(cones: Iterable[tuple[str, SupportsIndex]]) -> list[Cone]:
    def checked(cone: object) -> Cone:
        if not (isinstance(cone, tuple | list) and len(cone) == 2 and isinstance(cone[0], str)):
            raise TypeError(f"each cone must be a pair such as ('semidefinite', 3), not {cone!r}")
        return cone[0], _arrays.count("the size of a cone", cone[1])

    pairs = [checked(cone) for cone in cones]
    _native.check_cones(pairs)
    return pairs


def _matrix_data(matrix: Matrix, shape: tuple[int, int]) -> dict[str, Any]:
    found, rows, columns, values = _arrays.triplets("A", matrix)
    if found != shape:
        raise ValueError(
            f"A has the shape {found}, but the cones have {shape[0]} rows "
            f"and c has {shape[1]} entries"
        )
    return {"a_rows": rows, "a_columns": columns, "a_values": values}


def _rhs_data(b: ArrayLike, shape: tuple[int, int]) -> dict[str, Any]:
    dense = _arrays.vector("b", b)
    if len(dense) != shape[0]:
        raise ValueError(f"b has {len(dense)} entries, but the cones have {shape[0]} rows")
    rows = np.flatnonzero(dense)
    return {"b_rows": rows.astype(np.uintp), "b_values": dense[rows]}
