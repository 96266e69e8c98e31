"""Solving and re-solving."""

import contextlib
import os
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias, Unpack

import numpy as np
from numpy.typing import ArrayLike

from eigencut import _arrays, _native
from eigencut._arrays import Matrix
from eigencut._model import Model, Path, read
from eigencut._result import Progress, Result, WarmStart
from eigencut._settings import Settings
from eigencut._stored import Stored

Callback: TypeAlias = Callable[[Progress], object]


def solve(
    model: Model | Path,
    /,
    *,
    warm_start: Result | WarmStart | None = None,
    callback: Callback | None = None,
    verbose: bool = False,
    **settings: Unpack[Settings],
) -> Result:
    """Solves a model, or the file at a path. The arguments are those of `Solver.solve`."""
    solver = Solver(model, **settings)
    return solver.solve(warm_start=warm_start, callback=callback, verbose=verbose)


class Solver(Stored):
    """A model with its settings and the state of its last solve, from which the next one starts.

    A pickle holds the model, the settings and that state.
    """

    __module__ = "eigencut"

    settings: Settings
    """Those of the solves to come. They may be edited."""
    result: Result | None
    """That of the last solve, also if Ctrl-C or an exception in the callback ended it."""

    def __init__(self, model: Model | Path, /, **settings: Unpack[Settings]) -> None:
        _native.check_settings(settings)
        self._model = _as_model(model)
        self._native = _native.Solver(self._model._native)
        self.settings, self.result = settings, None

    @property
    def model(self) -> Model:
        """The current model. One with other cones makes the next solve start cold."""
        return self._model

    @model.setter
    def model(self, model: Model) -> None:
        model = _as_model(model)
        self._native.set_model(model._native)
        self._model = model

    def update(
        self,
        *,
        c: ArrayLike | None = None,
        A: "Matrix | None" = None,
        b: ArrayLike | None = None,
        constant: float | None = None,
    ) -> None:
        """Replaces data of the model, as `Model.replace` does. An error changes nothing."""
        self.model = self._model.replace(c=c, A=A, b=b, constant=constant)

    def solve(
        self,
        *,
        warm_start: Result | WarmStart | None = None,
        callback: Callback | None = None,
        verbose: bool = False,
        **settings: Unpack[Settings],
    ) -> Result:
        """Solves the current model. Other Python threads run meanwhile, and Ctrl-C stops it.

        Args:
            warm_start: What to start from, in place of the last solve's state.
            callback: Called on this thread after each iteration. If it returns True, the solve
                ends with the best point so far.
            verbose: Whether to print the progress on `sys.stdout`.
            settings: Keywords of `Settings` that override the solver's own, for this solve.

        Raises:
            TypeError, ValueError: A setting is unknown or out of range, or the start does not fit.
            MemoryError: The method would not fit. Infeasibility and limits are statuses.
        """
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be a function, not {callback!r}")
        if warm_start is not None:
            self._start_from(warm_start)
        fields, doubts, exception = self._native.solve(
            {**self.settings, **settings},
            None if callback is None else partial(_report, callback),
            partial(print, flush=True) if verbose else None,
        )
        self.result = result = Result(**fields, x=fields["_point"].x(), _cones=self._model.cones)
        if exception is not None:
            raise exception
        for doubt in doubts:
            warnings.warn(doubt, stacklevel=2)
        return result

    def _start_from(self, start: Result | WarmStart) -> None:
        if isinstance(start, Result):
            if start.status in ("primal_infeasible", "dual_infeasible"):
                # A certificate is a direction, and no place to start from.
                start = WarmStart()
            elif isinstance(start._point, _native.Point):
                # This saves forming z. It fails if the models drop different rows.
                with contextlib.suppress(ValueError):
                    return self._native.set_warm_start(start._point)
        elif not isinstance(start, WarmStart):
            raise TypeError(f"warm_start must be a Result or a WarmStart, not {type(start)}")
        x = None if start.x is None else _arrays.vector("x", start.x)
        z = None if start.z is None else _arrays.vector("z", start.z)
        return self._native.set_warm_start(_native.Point(self._model._native, x, z))

    def _save(self) -> dict[str, Any]:
        start: bytes | WarmStart | None = self._native.state()
        if start is None:
            point = self._native.warm_start()
            start = WarmStart(x=point.x(), z=point.z(0, self._model.shape[0]))
        return {"model": self._model, "settings": dict(self.settings), "start": start}

    def _load(self, data: dict[str, Any]) -> None:
        Solver.__init__(self, data["model"], **data["settings"])
        if isinstance(data["start"], bytes):
            self._native.set_state(data["start"])
        else:
            self._start_from(data["start"])


def _as_model(model: Model | Path) -> Model:
    if isinstance(model, Model):
        return model
    if isinstance(model, str | os.PathLike):
        return read(model)
    raise TypeError(f"expected a Model or the path of a file, not {type(model)}")


def _report(callback: Callback, fields: dict[str, Any]) -> bool:
    # A count, such as `file.write` returns, is no request to stop.
    answer = callback(Progress(**fields))
    return answer is True or answer is np.True_
