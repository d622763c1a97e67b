"""QAOA from a warm start (Egger et al.), with couplings between near qubits."""

from dataclasses import dataclass

import numpy as np
from qiskit.circuit import ParameterVector, QuantumCircuit

from qiskit_ntsp._arrays import Floats, Ints

LONGEST_REACH = 3


@dataclass(frozen=True)
class QaoaCircuit:
    """`Ry` on each qubit, then `reps` times a phase layer and a mixer whose ground state that is.

    Qubits up to `reach` apart are coupled. Each coefficient is a parameter, so one transpiled
    circuit serves any quadratic.
    """

    num_qubits: int
    reps: int
    reach: int = LONGEST_REACH

    @property
    def pairs(self) -> Ints:
        """In an order in which many can run at once."""
        pairs = [
            (first, first + gap)
            for gap in range(1, self.reach + 1)
            for first in sorted(range(self.num_qubits - gap), key=lambda at: at // gap % 2)
        ]
        return np.array(pairs, dtype=np.int64).reshape(-1, 2)

    def circuit(self) -> QuantumCircuit:
        qubits, pairs = range(self.num_qubits), self.pairs.tolist()
        count = len(qubits) + self.reps * (len(pairs) + len(qubits) + 1)
        angles = iter(ParameterVector("θ", count))
        circuit = QuantumCircuit(len(qubits), name="qaoa")
        start = [next(angles) for _ in qubits]
        for qubit in qubits:
            circuit.ry(start[qubit], qubit)
        for _ in range(self.reps):
            for pair in pairs:
                circuit.rzz(next(angles), *pair)
            for qubit in qubits:
                circuit.rz(next(angles), qubit)
            mixing = next(angles)
            for qubit in qubits:
                circuit.ry(-start[qubit], qubit)
                circuit.rz(mixing, qubit)
                circuit.ry(start[qubit], qubit)
        return circuit

    def angles(self, start: Floats, slopes: Floats, couplings: Floats, schedule: Floats) -> Floats:
        """Parameters that seek a high `Σ slopes[i] dᵢ + Σ couplings[i, j] dᵢ dⱼ` over the pairs.

        `dᵢ` is bit `i` less its mean in the `start`. A row of `schedule` is a layer's γ and β.
        """
        first, second = self.pairs.T
        kept, tilts = couplings[first, second], np.cos(start) / 2
        fields = slopes.copy()
        np.add.at(fields, first, kept * tilts[second])
        np.add.at(fields, second, kept * tilts[first])
        layers = [[*-gamma * kept / 2, *gamma * fields, -2 * beta] for gamma, beta in schedule]
        return np.concatenate([start, *layers])

    def seating(self, couplings: Floats) -> Ints:
        """The bit that each qubit carries, so that the strongest couplings are within reach."""
        strength = np.abs(couplings)
        order = [int(strength.max(axis=1).argmax())]
        while others := [bit for bit in range(self.num_qubits) if bit not in order]:
            ends = order[: self.reach], order[-self.reach :]
            front, back = (strength[end][:, others].sum(axis=0) for end in ends)
            if front.max() > back.max():
                order.insert(0, others[front.argmax()])
            else:
                order.append(others[back.argmax()])
        return np.array(order)


def linear_ramp(reps: int, gamma: float, beta: float) -> Floats:
    """A row for each layer, in which γ rises from 0 and β falls to 0, as in an anneal."""
    progress = (np.arange(reps) + 0.5) / reps
    return np.column_stack([gamma * progress, beta * (1 - progress)])
