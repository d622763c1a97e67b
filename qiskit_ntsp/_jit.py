"""The one way in which kernels are compiled."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numba
from numba.extending import register_jitable


def kernel(function: Callable[..., Any] | None = None, *, inner: bool = False) -> Any:
    """Compile with numba, cached on disk wherever a cache folder is writable.

    An `inner` kernel is called only by others and makes no array. It is inlined and counts no
    references, since handing over many arrays would take most of a small function's time.
    """
    if function is None:
        return partial(kernel, inner=inner)
    if inner:
        return register_jitable(error_model="numpy", forceinline=True, _nrt=False)(function)
    try:
        return numba.njit(cache=True, nogil=True)(function)
    except RuntimeError:
        return numba.njit(nogil=True)(function)
