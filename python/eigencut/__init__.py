"""A semidefinite-programming solver with checked answers and proven bounds.

It solves min c'x subject to Ax + s = b, with s in a product of cones: see `Model`, `solve` and
`Solver`. `eigencut.cvxpy` is a back end for CVXPY, `eigencut.lp` a simplex solver for cut loops,
and `eigencut.dask` spreads solves over a cluster.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from eigencut import _native

__version__ = _native.VERSION
__all__ = ["Model", "Progress", "Result", "Settings", "Solver", "WarmStart", "read", "solve"]

if TYPE_CHECKING:
    from eigencut._model import Model, read
    from eigencut._result import Progress, Result, WarmStart
    from eigencut._settings import Settings
    from eigencut._solver import Solver, solve
else:
    # The command starts here too, and should not wait for NumPy and SciPy to load.
    _HOMES = {
        "Model": "_model",
        "Progress": "_result",
        "Result": "_result",
        "Settings": "_settings",
        "Solver": "_solver",
        "WarmStart": "_result",
        "read": "_model",
        "solve": "_solver",
    }

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'eigencut' has no attribute {name!r}")
        return getattr(import_module(f"eigencut.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
