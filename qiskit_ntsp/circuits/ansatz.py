"""The circuits that have a name."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import ParameterVector, QuantumCircuit

from qiskit_ntsp._arguments import one_of, whole_number
from qiskit_ntsp._bits import Bytes
from qiskit_ntsp._choices import ANSATZ_KINDS
from qiskit_ntsp.circuits.compact import CompactCircuit
from qiskit_ntsp.circuits.qaoa import QaoaCircuit

LAYERED_KINDS, DEEP_KINDS = ("entangled", "product"), ("qaoa", "compact")


@dataclass(frozen=True)
class Ansatz:
    """`reps` times: `Ry` on every qubit, then CNOTs on (0,1), (2,3), … and on (1,2), (3,4), ….

    Args:
        kind: `"entangled"`, or `"product"` for the `Ry` layers alone. `"qaoa"` has phase layers and
            mixers in their place, and `"compact"` shares a few qubits among many bits.
        reps: The number of layers.
    """

    kind: str = "entangled"
    reps: int = 1

    def __post_init__(self) -> None:
        one_of("ansatz", self.kind, ANSATZ_KINDS)
        whole_number("reps", self.reps)

    def circuit(self, num_qubits: int) -> QuantumCircuit:
        """The circuit without measurements. Its parameters run layer by layer."""
        whole_number("num_qubits", num_qubits)
        if self.kind == "qaoa":
            return QaoaCircuit(num_qubits, self.reps).circuit()
        if self.kind == "compact":
            return CompactCircuit.of_width(num_qubits, self.reps).circuit()
        angles = iter(ParameterVector("θ", num_qubits * self.reps))
        circuit = QuantumCircuit(num_qubits, name=self.kind)
        controls = [*range(0, num_qubits - 1, 2), *range(1, num_qubits - 1, 2)]
        for _ in range(self.reps):
            for qubit in range(num_qubits):
                circuit.ry(next(angles), qubit)
            for control in controls if self.kind == "entangled" else ():
                circuit.cx(control, control + 1)
        return circuit


def undo_cnots(outcome: Bytes) -> Bytes:
    """The bits that one entangled layer's CNOTs turn into `outcome`."""
    bits = outcome.copy()
    bits[..., 2::2] ^= bits[..., 1:-1:2]
    bits[..., 1::2] ^= bits[..., 0:-1:2]
    return bits


def apply_cnots(signs: NDArray[np.float64]) -> NDArray[np.float64]:
    """`⟨Z⟩` of each qubit after one entangled layer's CNOTs, from `⟨Z⟩` before them."""
    signs = signs.copy()
    signs[1::2] *= signs[0:-1:2]
    signs[2::2] *= signs[1:-1:2]
    return signs
