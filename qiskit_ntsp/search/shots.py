"""What goes to a sampler in one iteration, and what comes back."""

from dataclasses import dataclass

from qiskit_ntsp._arrays import Floats, Ints
from qiskit_ntsp._bits import Bytes
from qiskit_ntsp.encoding.reading import Reading


@dataclass(frozen=True)
class Setting:
    """The circuit's angles, the variable that each qubit stands for, and the unmapped angles.

    With a `reading`, that says what the qubits stand for.
    """

    angles: Floats
    assignment: Ints
    point: Floats | None = None
    reading: Reading | None = None


@dataclass(frozen=True)
class Shots:
    """Distinct packed outcomes in the qubits' order, with their raw and mitigated counts."""

    setting: Setting
    outcomes: Bytes
    counts: Ints
    mitigated: Ints | None = None
