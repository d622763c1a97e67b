"""What the variational loop needs of a problem."""

from dataclasses import dataclass
from typing import Protocol

from qiskit_ntsp._arrays import Flags, Floats
from qiskit_ntsp._bits import Bytes


@dataclass(frozen=True)
class Scores:
    """One entry for each outcome. `valid` is exact, which a small `penalty` is not."""

    objective: Floats
    penalty: Floats
    valid: Flags

    @property
    def cost(self) -> Floats:
        """Eq. 7, to be maximised."""
        return self.objective - self.penalty


class Cost(Protocol):
    """A maximisation over bits, whose objective spans about 1."""

    num_bits: int

    def score(self, bits: Bytes) -> Scores: ...
