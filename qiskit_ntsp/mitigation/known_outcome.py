"""Proves that a circuit has one certain outcome, by following each qubit's own state."""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import CircuitInstruction, Gate, Instruction, QuantumCircuit

from qiskit_ntsp._bits import Bytes

# An instruction with the numbers of its qubits and clbits in the outermost circuit.
Step: TypeAlias = tuple[CircuitInstruction, list[int], list[int]]

IDLE = ("barrier", "delay")
_BASIS = np.eye(2, dtype=complex)
_WIDEST_GATE = 3
_NEGLIGIBLE = 1e-10


def is_measurement(item: CircuitInstruction) -> bool:
    # Devices name their mid-circuit measurements `measure_2` and so on.
    return item.name.startswith("measure") and len(item.qubits) == len(item.clbits) == 1


def steps(
    circuit: QuantumCircuit,
    bodies: Callable[[CircuitInstruction], Sequence[QuantumCircuit]],
    outer: tuple[Sequence[int], Sequence[int]] | None = None,
) -> Iterator[Step]:
    """The instructions in order. One for which `bodies` gives circuits is replaced by theirs."""
    qubits, clbits = outer or (range(circuit.num_qubits), range(circuit.num_clbits))
    number = dict(zip((*circuit.qubits, *circuit.clbits), (*qubits, *clbits), strict=True))
    for item in circuit.data:
        wires = [number[bit] for bit in item.qubits], [number[bit] for bit in item.clbits]
        inner = () if item.is_standard_gate() else bodies(item)
        if not inner:
            yield item, *wires
        for body in inner:
            yield from steps(body, bodies, wires)


def subcircuit(item: CircuitInstruction) -> Sequence[QuantumCircuit]:
    """The circuit that was made into this instruction. Library gates may take long to build one."""
    operation = item.operation
    is_wrapped = type(operation) in (Gate, Instruction) and operation.definition is not None
    return [operation.definition] if is_wrapped else ()


def known_outcome(circuit: QuantumCircuit) -> Bytes | None:
    """The value of each clbit, or `None` where it is random or the qubits become entangled."""
    state = ProductState(circuit)
    is_known = all(state.follow(*step) for step in steps(circuit, subcircuit))
    return state.clbits if is_known else None


class ProductState:
    """Qubits that are not entangled, and the clbits read from them so far."""

    def __init__(self, circuit: QuantumCircuit) -> None:
        self.vectors = [_BASIS[0]] * circuit.num_qubits
        self.clbits = np.zeros(circuit.num_clbits, dtype=np.uint8)

    def value(self, qubit: int) -> int | None:
        """What a measurement would give, if that is certain."""
        odds = np.abs(self.vectors[qubit]) ** 2
        return int(odds.argmax()) if odds.min() < _NEGLIGIBLE else None

    def follow(self, item: CircuitInstruction, qubits: list[int], clbits: list[int]) -> bool:
        """Apply the instruction. Where that cannot be done, change nothing and say so."""
        if item.is_parameterized():
            return False
        if item.name in IDLE or (item.name == "global_phase" and not qubits):
            return True
        if item.name == "reset":
            self.vectors[qubits[0]] = _BASIS[0]
            return True
        if is_measurement(item):
            if (value := self.value(qubits[0])) is not None:
                self.clbits[clbits[0]] = value
            return value is not None
        matrix = item.matrix if 0 < len(qubits) <= _WIDEST_GATE else None
        if matrix is None:
            return False
        joint = matrix @ reduce(np.kron, [self.vectors[qubit] for qubit in reversed(qubits)])
        if (factors := _factors(joint)) is None:
            return False
        for qubit, vector in zip(qubits, factors, strict=True):
            self.vectors[qubit] = vector
        return True


def _factors(joint: NDArray) -> list[NDArray] | None:
    """The state of each qubit, lowest first, or `None` for an entangled state."""
    factors = []
    while len(joint) > 2:
        higher, weights, lowest = np.linalg.svd(joint.reshape(-1, 2))
        if weights[1] ** 2 > _NEGLIGIBLE:
            return None
        factors.append(lowest[0])
        joint = higher[:, 0]
    return [*factors, joint]
