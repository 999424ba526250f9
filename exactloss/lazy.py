"""A property that is computed on first use."""

from collections.abc import Callable
from typing import Any, Generic, Self, TypeVar, overload

Value_co = TypeVar("Value_co", covariant=True)


class lazy(Generic[Value_co]):
    """`functools.cached_property` without its lock.

    On Python 3.11 that lock is shared by all instances, and two threads that take it and the
    precision lock in opposite orders would wait for ever. At worst, this computes a value twice.
    """

    def __init__(self, compute: Callable[[Any], Value_co]) -> None:
        self._compute = compute
        self.__doc__ = compute.__doc__

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    @overload
    def __get__(self, instance: None, owner: type | None = None) -> Self: ...
    @overload
    def __get__(self, instance: object, owner: type | None = None) -> Value_co: ...
    def __get__(self, instance: object, owner: type | None = None) -> Self | Value_co:
        if instance is None:
            return self
        value = instance.__dict__[self._name] = self._compute(instance)
        return value
