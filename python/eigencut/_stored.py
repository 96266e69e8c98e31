"""Pickles that later releases can open.

A pickle names only a public class, and holds a version with a dictionary of plain data. Each class
sets its `__module__` to the public one, so that the private modules are free to move.
"""

import pickle
from typing import Any

VERSION = 1


class Stored:
    """By default the data are the attributes, as suits a dataclass."""

    def _save(self) -> dict[str, Any]:
        return dict(vars(self))

    def _load(self, data: dict[str, Any]) -> None:
        vars(self).update(data)

    def __getstate__(self) -> tuple[int, dict[str, Any]]:
        return VERSION, self._save()

    def __setstate__(self, state: tuple[int, dict[str, Any]]) -> None:
        if state[0] != VERSION:
            raise pickle.UnpicklingError(
                f"this {type(self).__name__} has format version {state[0]}, "
                f"and this release of eigencut reads version {VERSION}"
            )
        self._load(state[1])
