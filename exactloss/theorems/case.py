"""One instance of a statement: named values, which can be saved as JSON and read back."""

import json
import re
from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

from gmpy2 import mpq

from exactloss.arithmetic.reading import rational
from exactloss.models.description import model_from_dict
from exactloss.models.system import LossSystem

_RATIONAL = re.compile(r"-?[0-9]+(/[0-9]+)?")


class Case(SimpleNamespace):
    """The values are models, `mpq`, integers, booleans, words, None, and tuples of those.

    >>> case = Case(time=mpq(1, 2), start=(0, 3))
    >>> print(case)
    time = 1/2, start = [0, 3]
    >>> Case.from_dict(case.to_dict()) == case
    True
    """

    def to_dict(self) -> dict[str, Any]:
        """The case as JSON holds it: a rational is text, and a model is as in a model file."""
        return {name: _saved(value) for name, value in vars(self).items()}

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> "Case":
        """The inverse of `to_dict`."""
        return cls(**{name: _restored(value) for name, value in saved.items()})

    def key(self) -> str:
        """Text that equal cases share."""
        return json.dumps(self.to_dict())

    def __str__(self) -> str:
        return ", ".join(f"{name} = {_shown(value)}" for name, value in vars(self).items())


def _saved(value: object) -> Any:
    if isinstance(value, LossSystem):
        return value.to_dict()
    if isinstance(value, tuple | list):
        return [_saved(item) for item in value]
    if isinstance(value, mpq):
        return str(value)
    if value is None or isinstance(value, int | str):
        return value
    raise TypeError(f"a case cannot hold a {type(value).__name__}")


def _restored(value: object) -> Any:
    if isinstance(value, Mapping):
        return model_from_dict(value)
    if isinstance(value, list):
        return tuple(map(_restored, value))
    return rational(value) if isinstance(value, str) and _RATIONAL.fullmatch(value) else value


def _shown(value: object) -> str:
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_shown, value))}]"
    return repr(value) if isinstance(value, LossSystem) else str(value)
