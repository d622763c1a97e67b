"""Hamming distances between packed outcomes."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from qiskit_ntsp._jit import kernel
from qiskit_ntsp.mitigation.histogram import Words


@intrinsic
def _popcount(_context: Any, _word: Any) -> Any:
    return types.int64(types.uint64), lambda _c, builder, _s, values: builder.ctpop(values[0])


# The processor's own count of set bits, for use in kernels.
popcount: Any = _popcount


@kernel
def fill_distances(words: Words, origin: int, start: int, distances: NDArray[np.uint32]) -> None:
    """`distances[k]` becomes the distance from outcome `origin` to outcome `start + k`."""
    distances[:] = 0
    for word in range(len(words)):
        own, others = words[word, origin], words[word][start:]
        for k in range(len(distances)):
            distances[k] += popcount(own ^ others[k])
