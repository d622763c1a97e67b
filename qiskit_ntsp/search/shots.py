"""What goes to a sampler in one iteration, and what comes back."""

from dataclasses import dataclass

from qiskit_ntsp._bits import Bytes
from qiskit_ntsp.settlement.tables import Floats, Ints


@dataclass(frozen=True)
class Setting:
    """The circuit's angles, the variable that each qubit stands for, and the unmapped angles."""

    angles: Floats
    assignment: Ints
    point: Floats | None = None


@dataclass(frozen=True)
class Shots:
    """Distinct packed outcomes in the qubits' order, with their raw and mitigated counts."""

    setting: Setting
    outcomes: Bytes
    counts: Ints
    mitigated: Ints | None = None
