"""The one way in which inner loops are compiled: cached on disk, and free to run in threads."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function, **options: Any) -> _Function:
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # There is nowhere to write the cache.
        return cast(_Function, numba.njit(**options)(function))


def summing_kernel(function: _Function) -> _Function:
    """A kernel whose sums may be taken in any order, which lets them be vectorised."""
    return kernel(function, fastmath={"reassoc"})


def bare_kernel(function: _Function) -> _Function:
    """A kernel that makes no arrays. It counts no references, so passing arrays to another such kernel is free."""
    return kernel(function, _nrt=False, forceinline=True)
