"""The one way in which kernels are compiled."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numba


def kernel(function: Callable[..., Any] | None = None, *, inner: bool = False) -> Any:
    """Compile with numba, cached on disk wherever a cache folder is writable.

    An `inner` kernel is called only by others and makes no array. It counts no references, which
    would otherwise take most of the time of a small function that is handed many arrays.
    """
    if function is None:
        return partial(kernel, inner=inner)
    if inner:
        options: Any = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
        return numba.njit(error_model="numpy", **options)(function)
    try:
        return numba.njit(cache=True, nogil=True)(function)
    except RuntimeError:
        return numba.njit(nogil=True)(function)
