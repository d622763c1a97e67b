"""Reads outcomes back as trades."""

from dataclasses import dataclass

import numpy as np

from qiskit_ntsp._arrays import Ints
from qiskit_ntsp._bits import Bytes
from qiskit_ntsp._jit import kernel


@dataclass(frozen=True)
class Reading:
    """What one iteration's qubits stand for. It is fixed before any outcome is drawn.

    Change `c` is a set of `lengths[c]` trades, and `trades` has the sets in turn. It is *chosen*
    where both of `qubits[c]` read 1; the two may be one qubit. An outcome is `base` with the union
    of its chosen changes flipped, so all zeros are `base` itself.
    """

    base: Bytes
    lengths: Ints
    trades: Ints
    qubits: Ints

    def check(self, trades: int, qubits: int) -> None:
        """For one that comes from a file, since the kernel checks no bounds."""
        ranges = (self.base, 2), (self.lengths, trades + 1), (self.trades, trades)
        if (len(self.base), self.lengths.sum()) != (trades, len(self.trades)) or any(
            ((values < 0) | (values >= end)).any()
            for values, end in (*ranges, (self.qubits, qubits))
        ):
            raise ValueError("the reading does not fit the batch and the circuit")

    def settled(self, bits: Bytes) -> Bytes:
        """A row of trades for each row of qubits."""
        settled = np.tile(self.base, (len(bits), 1))
        _flip(settled, chosen(bits, self.qubits), self.base, self.lengths, self.trades)
        return settled


def chosen(bits: Bytes, qubits: Ints) -> Bytes:
    return np.ascontiguousarray(bits[:, qubits[:, 0]] & bits[:, qubits[:, 1]])


@kernel
def _flip(settled: Bytes, chosen: Bytes, base: Bytes, lengths: Ints, trades: Ints) -> None:
    for outcome in range(len(settled)):
        end = 0
        for change in range(len(lengths)):
            end += lengths[change]
            if chosen[outcome, change]:
                for k in range(end - lengths[change], end):
                    settled[outcome, trades[k]] = 1 - base[trades[k]]
