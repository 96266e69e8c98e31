"""Turns what users pass into arrays of one type, or says what is wrong with it."""

import operator
import sys
from collections.abc import Iterable
from typing import Any, SupportsIndex, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, NDArray

Reals: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.uintp]
Matrix: TypeAlias = "ArrayLike | sp.sparray[Any] | sp.spmatrix[Any]"


def reals(name: str, values: object) -> Reals:
    """A dense array of any shape.

    NumPy alone would drop imaginary parts, parse strings, and read what lies under a mask.
    """
    if isinstance(values, np.ma.MaskedArray) and np.ma.getmask(values).any():
        raise ValueError(f"{name} has masked entries")
    try:
        array = np.asarray(values.toarray() if sp.issparse(values) else values)  # type: ignore[attr-defined]
        types = dict.fromkeys(map(type, array.flat)) if array.dtype == object else [array.dtype]
        unreal = [dtype for dtype in map(np.dtype, types) if dtype.kind not in "biufO"]
        if not unreal:
            # The extension would misread a column of a packed record array, whose stride is no
            # multiple of 8 bytes. Such an array is not aligned.
            return np.require(array, np.float64, "A")
    except (TypeError, ValueError, OverflowError) as error:
        raise TypeError(f"{name} must be an array of real numbers: {error}") from None
    raise TypeError(f"{name} must hold real numbers, not {unreal[0].name}")


def vector(name: str, values: object) -> Reals:
    """A dense array of one dimension."""
    array = reals(name, values)
    if array.ndim != 1:
        raise ValueError(f"{name} must be a vector, and has the shape {array.shape}")
    return array


def triplets(name: str, matrix: Any) -> tuple[tuple[int, int], Indices, Indices, Reals]:
    """The shape of a sparse or dense matrix, and the rows, columns and values of its entries."""
    if not sp.issparse(matrix):
        matrix = reals(name, matrix)
    if matrix.ndim != 2:
        raise ValueError(f"{name} must be a matrix, and has the shape {matrix.shape}")
    # SciPy joins repeated Boolean entries by "or", where the model would add them.
    entries = sp.coo_array(matrix.tocoo().tocsr() if matrix.dtype == bool else matrix)
    rows, columns = (places.astype(np.uintp) for places in entries.coords)
    return matrix.shape, rows, columns, reals(name, entries.data)


def count(name: str, value: SupportsIndex) -> int:
    """A size, or an index that counts from the start."""
    try:
        whole = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be a whole number, not {value!r}") from None
    if not 0 <= whole <= sys.maxsize:
        raise ValueError(f"{name} must be from 0 to {sys.maxsize}, not {whole}")
    return whole


def indices(name: str, values: Iterable[SupportsIndex]) -> Indices:
    """Indices that count from the start. A mask is refused, since it would be read as 0 and 1."""
    if not isinstance(values, Iterable):
        raise TypeError(f"{name} must be a list of indices, not {values!r}")
    array = np.asarray(values if isinstance(values, np.ndarray) else list(values))
    if array.ndim != 1 or (array.size > 0 and array.dtype.kind not in "iu"):
        found = f"{array.dtype} of the shape {array.shape}"
        raise TypeError(f"{name} must be a list of indices, not {found}")
    if array.size > 0 and array.min() < 0:
        raise ValueError(f"{name} holds {array.min()}, and indices count from 0")
    return array.astype(np.uintp)


def flag(name: str, value: object) -> bool:
    """True or False, and nothing that merely has a truth value."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def number(name: str, value: object) -> float:
    """One real number."""
    array = reals(name, value)
    if array.ndim != 0:
        raise TypeError(f"{name} must be one number, and has the shape {array.shape}")
    return float(array)
