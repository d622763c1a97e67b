"""What settles, by the batch's rows."""

from dataclasses import dataclass

import numpy as np

from qiskit_ntsp._arrays import Flags, Floats, Ints
from qiskit_ntsp.settlement.tables import Transactions


@dataclass(frozen=True, eq=False)
class Choice:
    """The transactions that are `settled` whole, and the steps of the `parts` of others, or 0."""

    settled: Flags
    parts: Ints

    @staticmethod
    def whole(settled: Flags) -> "Choice":
        return Choice(settled, np.broadcast_to(np.int64(0), settled.shape))

    @staticmethod
    def nothing(size: int) -> "Choice":
        return Choice.whole(np.zeros(size, dtype=bool))

    @property
    def split(self) -> Ints:
        """The rows that settle in part."""
        return np.flatnonzero(self.parts if self._may_have_parts else ())

    @property
    def _may_have_parts(self) -> bool:
        return self.parts.strides != (0,)  # `whole` stores a single zero

    def take(self, rows: Ints) -> "Choice":
        if not self._may_have_parts:
            return Choice.whole(self.settled[rows])
        return Choice(self.settled[rows], self.parts[rows])

    def changed(self, rows: Ints, to: "Choice") -> "Choice":
        settled = self.settled.copy()
        settled[rows] = to.settled
        if not (self._may_have_parts or len(to.split)):
            return Choice.whole(settled)
        parts = self.parts.copy()
        parts[rows] = to.parts
        return Choice(settled, parts)

    def differs(self, other: "Choice") -> Flags:
        return (self.settled != other.settled) | (self.parts != other.parts)

    def worth(self, trades: Transactions, shares: Floats) -> float:
        split = self.split
        of_parts = shares[split] @ (self.parts[split] / trades.quantity[split])
        return float(shares[self.settled].sum() + of_parts)

    def fractions(self, trades: Transactions) -> Floats:
        """How much of each transaction settles, from 0 to 1."""
        fractions, split = self.settled.astype(np.float64), self.split
        fractions[split] = self.parts[split] / trades.quantity[split]
        return fractions
