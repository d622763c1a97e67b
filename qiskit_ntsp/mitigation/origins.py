"""Where a shot may have come from: a short list of observed outcomes for each."""

import numpy as np
from numpy.typing import NDArray

from qiskit_ntsp._jit import kernel
from qiskit_ntsp.mitigation.hamming import fill_distances, popcount
from qiskit_ntsp.mitigation.histogram import Floats, Words

_BLOCK = 64


@kernel
def likely_origins(words: Words, head_start: Floats, size: int) -> NDArray[np.int32]:
    """For each outcome a row: itself, then the others of least `distance − head_start`.

    `head_start` must not rise, so that a whole block can be ruled out by its nearest outcome.
    """
    total = words.shape[1]
    origins = np.zeros((total, size), dtype=np.int32)
    distances = np.empty(total, dtype=np.uint32)
    costs = np.empty(size)
    for outcome in range(total):
        fill_distances(words, outcome, 0, distances)
        best = origins[outcome]
        best[0], costs[0], costs[1:] = outcome, -np.inf, np.inf
        for start in range(0, total, _BLOCK):
            stop = min(start + _BLOCK, total)
            reach = np.uint32(np.ceil(min(max(costs[-1] + head_start[start], 0.0), 1e9)))
            is_near = False
            for other in range(np.uint64(start), np.uint64(stop)):
                is_near |= distances[other] < reach
            for other in range(start, stop if is_near else start):
                cost, place = distances[other] - head_start[other], size - 1
                if cost >= costs[place] or other == outcome:
                    continue
                while costs[place - 1] > cost:
                    costs[place], best[place] = costs[place - 1], best[place - 1]
                    place -= 1
                costs[place], best[place] = cost, other
    return origins


@kernel
def flip_odds(words: Words, origins: NDArray[np.int32], odds: Floats) -> Floats:
    """`Π odds[i, xᵢ]` over the bits in which each origin `x` differs from its outcome."""
    result = np.ones(origins.shape)
    one = np.uint64(1)
    for outcome in range(len(origins)):
        for k in range(origins.shape[1]):
            for word in range(len(words)):
                source = words[word, origins[outcome, k]]
                flipped = source ^ words[word, outcome]
                while flipped:
                    rest = flipped & (flipped - one)
                    lowest, flipped = flipped ^ rest, rest
                    bit = 64 * word + popcount(lowest - one)
                    result[outcome, k] *= odds[bit, 1 if source & lowest else 0]
    return result
