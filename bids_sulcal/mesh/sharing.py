"""Results that several measures need of one surface, computed once."""

import threading
from collections.abc import Callable, Hashable
from functools import wraps
from typing import Concatenate, ParamSpec, TypeVar

from .surface import Surface

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def shared(
    function: Callable[Concatenate[Surface, _Arguments], _Result],
) -> Callable[Concatenate[Surface, _Arguments], _Result]:
    """Keep each result with its surface. Callers share it, and must not change it."""

    @wraps(function)
    def once(surface: Surface, /, *rest: _Arguments.args, **named: _Arguments.kwargs) -> _Result:
        key: Hashable = function, rest, tuple(named.items())
        with surface.known.setdefault(("lock", key), threading.Lock()):
            if key not in surface.known:
                surface.known[key] = function(surface, *rest, **named)
        result: _Result = surface.known[key]
        return result

    return once
