"""``functools.cached_property``, without the lock that it has before Python 3.12.

That lock is shared by all the instances of a class. Threads would wait on each other's problems, and a
process that was forked while a thread held it would wait for ever.
"""

import copy
from collections.abc import Callable
from typing import Any, Generic, TypeVar

Value = TypeVar("Value")


class cached_property(Generic[Value]):
    def __init__(self, compute: Callable[[Any], Value]) -> None:
        self.compute, self.__doc__ = compute, compute.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> Value:
        if instance is None:
            return self  # type: ignore[return-value]
        value = vars(instance)[self.compute.__name__] = self.compute(instance)
        return value


def copy_uncached(instance: Value) -> Value:
    """A shallow copy that will compute its cached properties afresh."""
    other = copy.copy(instance)
    for name in list(vars(other)):
        if isinstance(getattr(type(instance), name, None), cached_property):
            del vars(other)[name]
    return other
