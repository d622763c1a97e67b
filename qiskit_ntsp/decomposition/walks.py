"""The searches that work on the whole batch at once, as a worker runs them."""

import numpy as np

from qiskit_ntsp._arrays import Flags
from qiskit_ntsp.decomposition.books import Books
from qiskit_ntsp.decomposition.budget import Allowance
from qiskit_ntsp.decomposition.diving import Dive, Relaxed
from qiskit_ntsp.decomposition.slices import Slices, Walked
from qiskit_ntsp.settlement.batch import possible_parts
from qiskit_ntsp.settlement.choice import Choice

_DIVING_PART = 0.7  # of a dive's allowance. The rest mends what it gives.
_MENDING_SECONDS = 1e-5  # for each transaction


def annealed(
    books: Books, start: Choice, mended: Flags, allowance: Allowance, rng: np.random.Generator
) -> Walked:
    return Slices(books, start, rng).anneal(mended, allowance.anew())


def descended(
    books: Books, start: Choice, allowance: Allowance, rng: np.random.Generator
) -> Choice:
    return Slices(books, start, rng).descend(allowance.anew())


def dived(
    books: Books,
    relaxed: Relaxed,
    start: Choice,
    kept: float,
    allowance: Allowance,
    rng: np.random.Generator,
) -> Walked:
    """In about a share `kept` of the securities, only what `start` splits or could split moves."""
    batch, dive = books.batch, Dive(books.batch, relaxed)
    if kept:
        security = np.append(batch.positions.security, -1)[batch.transactions.source]
        held = (rng.random(len(batch.securities) + 1) < kept)[security]
        splittable = possible_parts(batch).row
        held[splittable] &= start.settled[splittable] & (rng.random() < 0.5)
        dive.anchor(start, held)
    clock = allowance.clock
    found = dive.run(clock.part(_DIVING_PART * clock.remaining), rng)
    return Slices(books, found, rng).mend(allowance.part(0.05 + _MENDING_SECONDS * len(batch)))
