"""Recognises a circuit that is classical after its first rotations.

The circuit is read backward from its measurements, keeping for each qubit the one observable that
decides its outcome. The reduction holds if every two-qubit gate only permutes the values of Pauli
observables, and no parameter comes after one. That is so for the one-layer ansatz in any
instruction set, routed or decoupled. Relaxation and depolarising noise keep each Pauli's axis, so
they become bit flips, with nothing approximated.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from qiskit.circuit import CircuitInstruction, ParameterExpression, QuantumCircuit

from qiskit_ntsp.simulation.classical import ClassicalCircuit, Floats
from qiskit_ntsp.simulation.noise import DeviceNoise
from qiskit_ntsp.simulation.paulis import EIGENVECTORS, as_permutation, transfer_matrix

# A rotation is a turn about Z in its own frame. `u` is three of them, listed last to first.
_FRAMES = {axis: transfer_matrix(vectors) for axis, vectors in EIGENVECTORS.items()}
_ROTATIONS = {
    "rx": [(1, 0)],
    "ry": [(2, 0)],
    "rz": [(3, 0)],
    "p": [(3, 0)],
    "u": [(3, 1), (2, 0), (3, 2)],
}


class _NotClassicalError(Exception):
    pass


@dataclass
class _Wire:
    """A qubit, as far back as it has been read."""

    number: int
    observable: Floats | None = None  # None while nothing reads it
    turns: list[int] = field(default_factory=list)
    channels: list[Floats] = field(default_factory=list)
    seconds_to_end: float = 0.0

    def pull_back(self, channel: Floats) -> None:
        if self.channels:
            self.channels[-1] = channel.T @ self.channels[-1]
        elif self.observable is not None:
            self.observable = channel.T @ self.observable


def reduce_circuit(
    circuit: QuantumCircuit, noise: DeviceNoise
) -> tuple[ClassicalCircuit, list[Any]] | None:
    """The classical circuit and the expressions of its angles, or `None`."""
    reader = _BackwardReader(circuit, noise)
    try:
        for instruction in reversed(circuit.data):
            reader.read(instruction)
    except _NotClassicalError:
        return None
    return reader.result(), reader.angles


class _BackwardReader:
    def __init__(self, circuit: QuantumCircuit, noise: DeviceNoise) -> None:
        self.angles: list[Any] = []
        self._circuit = circuit
        self._noise = noise
        self._wires: dict[int, _Wire] = {}
        self._wire_of: dict[int, int] = {}
        self._gates: list[list[int]] = []
        self._gate_noise: list[list[float]] = []
        self._permutations: dict[tuple[Any, ...], Any] = {}

    def read(self, instruction: CircuitInstruction) -> None:
        qubits = tuple(self._circuit.find_bit(qubit).index for qubit in instruction.qubits)
        if instruction.name == "barrier":
            self._align(tuple(qubit for qubit in qubits if qubit in self._wires))
        elif instruction.name == "delay" and not instruction.is_parameterized():
            if qubits[0] in self._wires:
                self._wait(qubits[0], self._noise.delay_duration(instruction.operation))
        elif instruction.name == "measure":
            self._measure(qubits[0], self._circuit.find_bit(instruction.clbits[0]).index)
        elif instruction.is_standard_gate() and len(qubits) == 1:
            self._one_qubit_gate(instruction, qubits[0])
        elif instruction.is_standard_gate() and len(qubits) == 2:
            self._two_qubit_gate(instruction, qubits)
        else:
            raise _NotClassicalError

    def _wire(self, qubit: int) -> _Wire:
        return self._wires.setdefault(qubit, _Wire(len(self._wires)))

    def _wait(self, qubit: int, seconds: float) -> None:
        wire = self._wire(qubit)
        if seconds > 0:
            wire.pull_back(self._noise.relaxation(qubit, seconds))
            wire.seconds_to_end += seconds

    def _align(self, qubits: tuple[int, ...]) -> None:
        """Gates run as late as they can, as on a device, and a qubit that is ready idles."""
        latest = max((self._wire(qubit).seconds_to_end for qubit in qubits), default=0.0)
        for qubit in qubits:
            self._wait(qubit, latest - self._wire(qubit).seconds_to_end)

    def _measure(self, qubit: int, clbit: int) -> None:
        if qubit in self._wires or clbit in self._wire_of:
            raise _NotClassicalError
        up, down = self._noise.readout(qubit)
        self._wire(qubit).observable = np.array([down - up, 0, 0, 1 - up - down])
        self._wire_of[clbit] = self._wire(qubit).number

    def _one_qubit_gate(self, instruction: CircuitInstruction, qubit: int) -> None:
        wire = self._wire(qubit)
        wire.seconds_to_end += self._noise.duration(instruction.name, (qubit,))
        wire.pull_back(self._noise.after_gate(instruction.name, qubit))
        if not any(isinstance(value, ParameterExpression) for value in instruction.params):
            wire.pull_back(transfer_matrix(instruction.matrix))
            return
        if instruction.name not in _ROTATIONS:
            raise _NotClassicalError
        for axis, index in _ROTATIONS[instruction.name]:
            wire.pull_back(_FRAMES[axis])
            wire.turns.append(len(self.angles))
            wire.channels.append(_FRAMES[axis])
            self.angles.append(instruction.params[index])

    def _two_qubit_gate(self, instruction: CircuitInstruction, qubits: tuple[int, ...]) -> None:
        wires = [self._wire(qubit) for qubit in qubits]
        if instruction.matrix is None or any(wire.turns for wire in wires):
            raise _NotClassicalError
        self._align(qubits)
        for qubit in qubits:
            self._wait(qubit, self._noise.duration(instruction.name, qubits))
        (low, low_sign, *low_rates), (high, high_sign, *high_rates) = map(_as_bit, wires)
        key = (instruction.name, *instruction.params, low, high)
        if key not in self._permutations:
            self._permutations[key] = as_permutation(instruction.matrix, low, high)
        if self._permutations[key] is None:
            raise _NotClassicalError
        axes, table = self._permutations[key]
        inverted = low_sign | high_sign << 1
        self._gates.append([wire.number for wire in wires] + [value ^ inverted for value in table])
        mixed = self._noise.depolarising(instruction.name, qubits)
        self._gate_noise.append([mixed, *low_rates, *high_rates])
        for wire, axis in zip(wires, axes, strict=True):
            wire.observable = np.eye(4)[axis]

    def result(self) -> ClassicalCircuit:
        wires = list(self._wires.values())
        steps = max((len(wire.turns) for wire in wires), default=0)
        observables = np.zeros((len(wires), 4))
        turns = np.full((steps, len(wires)), len(self.angles))
        channels = np.tile(np.eye(4), (steps, len(wires), 1, 1))
        for wire in wires:
            observables[wire.number] = (1, 0, 0, 0) if wire.observable is None else wire.observable
            for step, (turn, channel) in enumerate(zip(wire.turns, wire.channels, strict=True)):
                turns[step, wire.number], channels[step, wire.number] = turn, channel
        clbits = range(self._circuit.num_clbits)
        return ClassicalCircuit(
            observables,
            turns,
            channels,
            np.array(self._gates[::-1], dtype=np.int64).reshape(-1, 6),
            np.array(self._gate_noise[::-1], dtype=np.float64).reshape(-1, 5),
            np.array([self._wire_of.get(clbit, len(wires)) for clbit in clbits], dtype=np.int64),
        )


def _as_bit(wire: _Wire) -> tuple[int | None, int, float, float]:
    """The axis that is read, whether it is inverted, and the flip rates that follow."""
    if wire.observable is None:
        return None, 0, 0.0, 0.0
    offset, lengths = wire.observable[0], np.abs(wire.observable[1:])
    axis, length = 1 + int(lengths.argmax()), lengths.max()
    if lengths.sum() - length > 1e-9:
        raise _NotClassicalError
    rates = (1 - offset - length) / 2, (1 + offset - length) / 2
    return axis if length > 1e-12 else None, int(wire.observable[axis] < 0), *rates
