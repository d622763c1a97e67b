"""Classical repair and local search, for any cost."""

from collections.abc import Iterable, Iterator

import numpy as np

from qiskit_ntsp._arrays import Ints
from qiskit_ntsp._bits import Bytes
from qiskit_ntsp._clock import Clock
from qiskit_ntsp.cost.scores import Cost

_MOST_PAIRS = 5_000
_BITS_AT_ONCE = 4_000_000
_GAIN = 1e-13


def polish(
    cost: Cost, starts: Iterable[Bytes], clock: Clock, rng: np.random.Generator
) -> Iterator[Bytes]:
    """Yield each valid outcome on the way up from each start, flipping one or two bits a step."""
    for bits in starts:
        scores = cost.score(bits[None])
        standing = (bool(scores.valid[0]), -scores.penalty[0], scores.objective[0])
        while not clock.expired:
            for moves in _moves(cost.num_bits, rng):
                better, neighbour = _best_neighbour(cost, bits, moves)
                if better > (*standing[:2], standing[2] + _GAIN):
                    break
            else:
                break
            standing, bits = better, neighbour
            if standing[0]:
                yield bits


def _moves(num_bits: int, rng: np.random.Generator) -> Iterator[Ints]:
    """Single flips, and only when those are spent, pairs."""
    yield np.arange(num_bits)[:, None]
    if num_bits * (num_bits - 1) // 2 > _MOST_PAIRS:
        yield rng.integers(num_bits, size=(_MOST_PAIRS, 2))
    elif num_bits > 1:
        yield np.column_stack(np.triu_indices(num_bits, 1))


def _best_neighbour(
    cost: Cost, bits: Bytes, moves: Ints
) -> tuple[tuple[bool, float, float], Bytes]:
    """Valid before invalid, then the least penalty, then the highest objective."""
    candidates = []
    for part in np.array_split(moves, 1 + len(moves) * len(bits) // _BITS_AT_ONCE):
        neighbours = np.tile(bits, (len(part), 1))
        neighbours[np.arange(len(part))[:, None], part] ^= 1
        scores = cost.score(neighbours)
        best = np.lexsort((scores.objective, -scores.penalty, scores.valid))[-1]
        standing = (bool(scores.valid[best]), -scores.penalty[best], scores.objective[best])
        candidates.append((standing, neighbours[best].copy()))
    return max(candidates, key=lambda candidate: candidate[0])
