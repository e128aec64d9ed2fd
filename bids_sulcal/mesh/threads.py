"""Threads for one hemisphere, where there are CPUs to spare. No result depends on how many."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_helpers: ThreadPoolExecutor | None = None
_SLICE = 16_384


def use_threads(count: int) -> None:
    """From now on, in this process; the caller's own is one of them."""
    global _helpers
    _helpers = ThreadPoolExecutor(count - 1) if count > 1 else None
    # libigl keeps Python's lock while it works, so only its own threads can help it.
    os.environ["IGL_NUM_THREADS"] = str(count)


def each(function: Callable[[_Item], _Result], items: Iterable[_Item]) -> list[_Result]:
    """`function` of each of the `items`, in their order."""
    if _helpers is None:
        return [function(item) for item in items]
    tasks = [(item, _helpers.submit(function, item)) for item in items]
    # The caller does what no helper has begun, so a call within a call never waits for room.
    done_here = {k: function(item) for k, (item, task) in enumerate(tasks) if task.cancel()}
    return [done_here[k] if k in done_here else task.result() for k, (_, task) in enumerate(tasks)]


def in_slices(
    function: Callable[..., tuple[np.ndarray, ...]], *arrays: np.ndarray
) -> list[np.ndarray]:
    """The arrays that `function` gives, row for row, of `arrays`."""
    starts = range(0, max(len(arrays[0]), 1), _SLICE)
    parts = each(lambda k: function(*(array[k : k + _SLICE] for array in arrays)), starts)
    return [np.concatenate(pieces) for pieces in zip(*parts, strict=True)]
