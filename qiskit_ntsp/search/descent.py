"""The classical polish of a search by chains."""

from collections.abc import Iterator
from itertools import takewhile

import numpy as np

from qiskit_ntsp._bits import Bytes
from qiskit_ntsp._clock import Clock
from qiskit_ntsp.cost.scores import Cost
from qiskit_ntsp.encoding.changes import Encoding

_WORK_PER_GROUP = 2_000
_GAIN = 1e-13


def polish_by_chains(
    cost: Cost, encoding: Encoding, bits: Bytes, clock: Clock, rng: np.random.Generator
) -> Iterator[Bytes]:
    """Apply each chain that gains, and yield the choice after each round, until none gains."""
    scores = cost.score(bits[None])
    worth = scores.objective[0] if scores.valid[0] else -np.inf
    while not clock.expired:
        base, chains = bits, encoding.chains(bits, _WORK_PER_GROUP * min(encoding.size, 2_000), rng)
        for change in takewhile(lambda it: it.gain > _GAIN and not clock.expired, chains):
            trades, trial = encoding.trades(change.groups), bits.copy()
            trial[trades] = 1 - base[trades]
            scores = cost.score(trial[None])
            if scores.valid[0] and scores.objective[0] > worth + _GAIN:
                bits, worth = trial, scores.objective[0]
        if bits is base:
            return
        yield bits
