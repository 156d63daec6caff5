"""The one way in which inner loops are compiled: cached on disk, and free to run in threads.

Array expressions take seconds to compile, and loops over numbers a tenth of that. So the kernels of a usual analysis
are bare: their callers make the arrays. A count that is passed to another kernel starts as np.int64(0), since a plain 0
would have that kernel compiled once more for the constant.
"""

import logging
import os
import stat
from collections.abc import Callable
from functools import cache
from pathlib import Path
from tempfile import gettempdir
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])
_njit: Any = numba.njit
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: _Function, **options: Any) -> _Function:
    try:
        return cast(_Function, _njit(cache=True, **_OPTIONS, **options)(function))
    except RuntimeError:  # Neither the install nor the home folder can be written.
        return cast(_Function, _njit(cache=_cache_elsewhere(), **_OPTIONS, **options)(function))


def summing_kernel(function: _Function) -> _Function:
    """A kernel whose sums may be taken in any order, which lets them be vectorised."""
    return kernel(function, fastmath={"reassoc"})


def bare_kernel(function: _Function) -> _Function:
    """A kernel that makes no arrays. It counts no references, so passing arrays to another such kernel is free."""
    return kernel(function, _nrt=False)


def inner_kernel(function: _Function) -> _Function:
    """A bare kernel that only other kernels call, and that is cached as a part of them."""
    return cast(_Function, _njit(_nrt=False, no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined_kernel(function: _Function) -> _Function:
    """An inner kernel that is called too often to pay for a call."""
    return cast(_Function, _njit(_nrt=False, no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def awaits_caching(compiled: Any) -> bool:
    """Whether a kernel has a place on disk, and is not there yet."""
    folder = compiled.stats.cache_path
    return bool(folder) and not any(Path(folder).glob(f"*.{compiled.__name__}-*.nbi"))


@cache
def _cache_elsewhere() -> bool:
    """Among temporary files. The cache holds code, so the folder must be this user's alone."""
    user = os.getuid() if hasattr(os, "getuid") else None
    try:
        (folder := Path(gettempdir(), f"mspire-kernels-{user}")).mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
        if user is None or (found.st_uid == user and found.st_mode == stat.S_IFDIR | 0o700):
            numba.config.CACHE_DIR = str(folder)  # type: ignore[attr-defined]
            return True
    except OSError:
        pass
    logging.getLogger("mspire").warning(
        "compiled code cannot be kept, so each command takes some seconds longer. "
        "Set NUMBA_CACHE_DIR to a folder that you can write."
    )
    return False
