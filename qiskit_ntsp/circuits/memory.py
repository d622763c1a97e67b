"""Remembers what was worked out for a circuit. A variational run sends the same one many times."""

from collections import deque
from collections.abc import Callable, Iterable
from copy import deepcopy
from typing import Any, Generic, TypeVar

from qiskit.circuit import CircuitInstruction, ControlledGate, Gate, Instruction, QuantumCircuit

Value = TypeVar("Value")

_REMEMBERED_CIRCUITS = 8
# What an operation does beyond its name and parameters.
_SETTINGS = ("label", "unit", "duration", "condition", "target", "ctrl_state", "lvalue", "rvalue")


class CircuitMemory(Generic[Value]):
    """One value for each of the last few circuits that differ in more than name and metadata."""

    def __init__(self) -> None:
        self._entries: deque[tuple[tuple, Value]] = deque(maxlen=_REMEMBERED_CIRCUITS)

    def recall(
        self, circuits: Iterable[QuantumCircuit], work_out: Callable[[QuantumCircuit], Value]
    ) -> list[Value]:
        """Each circuit's value. `work_out` gets a private copy of each circuit that is new.

        Equal circuits of one call share their value, however many others stand between them.
        """
        entries, values = list(self._entries), []
        for circuit in circuits:
            content = _content(circuit)
            entry = next((entry for entry in entries if entry[0] == content), None)
            if entry is None:
                # A plain copy shares its blocks and definitions, which their owner may yet change.
                own = deepcopy(circuit)
                entry = _content(own), work_out(own)
                entries.append(entry)
                self._entries.append(entry)
            values.append(entry[1])
        return values


def _content(circuit: QuantumCircuit) -> tuple:
    """Qiskit's equality of instructions overlooks blocks and labels; that of circuits is slow."""
    wires = circuit.qubits[:], circuit.clbits[:], circuit.cregs[:], list(circuit.iter_vars())
    return wires, [_instruction(item) for item in circuit.data]


def _instruction(item: CircuitInstruction) -> tuple:
    if item.is_standard_gate():
        return item, item.label
    operation = item.operation
    settings = [getattr(operation, name, None) for name in _SETTINGS]
    if not item.is_control_flow():
        is_wrapped = type(operation) in (Gate, ControlledGate, Instruction)
        return item, settings, _value(operation.definition) if is_wrapped else None
    if item.name == "switch_case":
        settings.append([values for values, _ in operation.cases_specifier()])
    return item.name, item.qubits, item.clbits, settings, list(map(_value, operation.params))


def _value(value: Any) -> Any:
    return _content(value) if isinstance(value, QuantumCircuit) else value
