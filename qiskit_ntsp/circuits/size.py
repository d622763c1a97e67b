"""What a circuit asks of a device."""

from qiskit.circuit import QuantumCircuit
from qiskit.transpiler import Target

from qiskit_ntsp.circuits.health import error_of, instructions


def circuit_size(circuit: QuantumCircuit) -> dict[str, int]:
    """`qubits` counts those that a gate or a measurement touches."""
    steps = [qubits for name, qubits in instructions(circuit) if name != "delay"]
    return {
        "qubits": len(set().union(*steps)),
        "depth": circuit.depth(lambda item: item.name not in ("barrier", "delay")),
        "two_qubit_gates": sum(len(qubits) == 2 for qubits in steps),
    }


def two_qubit_errors(circuit: QuantumCircuit, target: Target) -> float:
    """How many of its two-qubit gates go wrong in an average shot."""
    pairs = [(name, qubits) for name, qubits in instructions(circuit) if len(qubits) == 2]
    return sum(error_of(target[name].get(qubits)) or 0.0 for name, qubits in pairs)
