"""Which of a device's qubits and gates may be used."""

from collections.abc import Iterator, Sequence
from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit.transpiler import Target

_VITAL = ("measure", "sx", "x", "rz", "u", "u2", "u3")  # a qubit is of no use without one of these
_WITHOUT_PULSE = ("rz", "delay")


def error_of(properties: Any) -> float | None:
    return getattr(properties, "error", None)


class Health:
    """`qubits` are those that work.

    A target leaves out what is not operational. A missing error counts as bad only where others
    of its kind have one, since an ideal simulator has none at all.
    """

    def __init__(self, target: Target) -> None:
        self._entries = {name: dict(target[name]) for name in target.operation_names}
        self._calibrated = {
            _kind(name, qubits)
            for name, entries in self._entries.items()
            for qubits, properties in entries.items()
            if qubits and error_of(properties) is not None and name not in _WITHOUT_PULSE
        }
        vital = [name for name in _VITAL if name in self._entries]
        self.qubits = {
            qubit
            for qubit in range(target.num_qubits)
            if not any(self._own_fault(name, (qubit,)) for name in vital)
        }

    def fault(self, name: str, qubits: tuple[int, ...]) -> str:
        """Why the instruction must not be used, or nothing."""
        if fault := self._own_fault(name, qubits):
            return fault
        dead = [qubit for qubit in qubits if qubit not in self.qubits and name != "delay"]
        return f"uses qubit {dead[0]}, which does not work" if dead else ""

    def _own_fault(self, name: str, qubits: tuple[int, ...]) -> str:
        entries = self._entries.get(name, {})
        if None in entries:  # it runs anywhere
            return ""
        if qubits not in entries:
            return "is not in the instruction set, or not operational"
        if (error := error_of(entries[qubits])) is None:
            return "has no calibration" if _kind(name, qubits) in self._calibrated else ""
        return "" if error < 1 else f"has an error of {error:g}"


def instruction_fault(circuit: QuantumCircuit, target: Target) -> str:
    """The first reason why the device cannot run the circuit as it is, or nothing."""
    if circuit.num_qubits > target.num_qubits:
        return f"it has {circuit.num_qubits:,} qubits, and the device {target.num_qubits}"
    health = Health(target)
    for name, qubits in instructions(circuit):
        if fault := health.fault(name, qubits):
            return f"{name} on qubits {list(qubits)} {fault}"
    return ""


def instructions(
    circuit: QuantumCircuit, places: Sequence[int] | None = None
) -> Iterator[tuple[str, tuple[int, ...]]]:
    """The name and the physical qubits of each instruction but barriers, also in branches."""
    place_of = dict(zip(circuit.qubits, places or range(circuit.num_qubits), strict=True))
    for item in circuit.data:
        qubits = tuple(place_of[qubit] for qubit in item.qubits)
        if item.name not in ("barrier", "store"):
            yield item.name, qubits
        for block in item.operation.blocks if item.is_control_flow() else ():
            yield from instructions(block, qubits)


def _kind(name: str, qubits: tuple[int, ...]) -> str:
    # Or a second two-qubit gate, without figures, would bring a dead link back.
    return "link" if len(qubits) == 2 else name
