"""What goes to a sampler in one iteration, and what comes back."""

from dataclasses import dataclass

import numpy as np

from qiskit_ntsp._arrays import Floats, Ints
from qiskit_ntsp._bits import Bytes
from qiskit_ntsp.encoding.reading import Reading
from qiskit_ntsp.encoding.steps import StepReading, Steps


@dataclass(frozen=True)
class Setting:
    """The circuit's angles, the variable that each qubit stands for, and the unmapped angles.

    With a `reading`, that says what the qubits stand for.
    """

    angles: Floats
    assignment: Ints
    point: Floats | None = None
    reading: Reading | StepReading | None = None

    def read(self, measured: Bytes, steps: Steps | None) -> Bytes:
        """A row of the cost's bits for each row of qubits."""
        if isinstance(self.reading, Reading):
            return self.reading.settled(measured)
        if self.reading is not None and steps is not None:
            return steps.bits(self.reading.values(measured))
        return np.take(measured, np.argsort(self.assignment), axis=1)


@dataclass(frozen=True)
class Shots:
    """Distinct packed outcomes in the qubits' order, with their raw and mitigated counts."""

    setting: Setting
    outcomes: Bytes
    counts: Ints
    mitigated: Ints | None = None
