"""Circuits with a known outcome, on the qubits of the circuit that they calibrate."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import pi

import numpy as np
from qiskit.circuit import CircuitInstruction, Gate, QuantumCircuit
from qiskit.circuit.library import RGate, RXGate, RYGate, SXGate, U3Gate, UGate, XGate
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit.transpiler import Target

from qiskit_ntsp._bits import Bytes
from qiskit_ntsp.mitigation.known_outcome import (
    IDLE,
    ProductState,
    Step,
    is_measurement,
    known_outcome,
    steps,
    subcircuit,
)

ZERO_PARAMETERS, SKELETON = "zero parameters", "skeleton"

_FLIPS = (
    [XGate()],
    [SXGate(), SXGate()],
    [RXGate(pi)],
    [RYGate(pi)],
    [RGate(pi, 0)],
    [UGate(pi, 0, pi)],
    [U3Gate(pi, 0, pi)],
)
_KEPT_ON_ONE_QUBIT = (*IDLE, "x", "y", "id", "reset")


@dataclass(frozen=True)
class Probe:
    """A circuit that gives `outcome`, one value for each clbit, when its parameters are zero."""

    circuit: QuantumCircuit
    outcome: Bytes

    def pub(self, shots: int | None) -> SamplerPub:
        zeros = np.zeros(self.circuit.num_parameters)
        return SamplerPub.coerce((self.circuit, zeros if len(zeros) else None, shots))


@dataclass(frozen=True)
class Calibration:
    """The probes of one circuit, if any. `kind` says how they were made."""

    kind: str | None = None
    probes: tuple[Probe, ...] = ()


def calibration_for(
    circuit: QuantumCircuit, target: Target | None, *, with_complement: bool
) -> Calibration:
    """One probe, and if asked a second one in which every measured bit has the other value."""
    bound = _at_zero(circuit)
    outcome = None if bound.num_parameters else known_outcome(bound)
    if outcome is None:
        kind, probe = SKELETON, _skeleton(bound, target)
        bound = probe.circuit
    else:
        kind, probe = ZERO_PARAMETERS, Probe(circuit, outcome)
    if not with_complement:
        return Calibration(kind, (probe,))
    return Calibration(kind, (probe, _complement(bound, probe.outcome, target)))


def _at_zero(circuit: QuantumCircuit) -> QuantumCircuit:
    try:
        return circuit.assign_parameters(np.zeros(circuit.num_parameters))
    except Exception:
        # An angle such as 1/θ has no value there, and each Qiskit version raises its own error.
        return circuit


def _measuring_bodies(item: CircuitInstruction) -> Sequence[QuantumCircuit]:
    if not item.clbits:
        return ()
    return item.operation.blocks if item.is_control_flow() else subcircuit(item)


def _skeleton(circuit: QuantumCircuit, target: Target | None) -> Probe:
    """The circuit without its rotations and conditions, so that it stays in a basis state.

    Its two-qubit gates and delays stay, since they cause most of the errors before readout.
    """
    state = ProductState(circuit)
    kept: list[Step] = []
    for step in steps(circuit, _measuring_bodies):
        item, qubits, _ = step
        if len(qubits) == 1 and item.name not in _KEPT_ON_ONE_QUBIT and not is_measurement(item):
            continue
        if item.name == "delay" and item.operation.unit in ("expr", "stretch"):
            continue
        group = [step]
        if item.name == "ecr" and _supports(target, "sx", qubits[1]):
            # An ECR gate leaves its target half-way between 0 and 1.
            group.append((CircuitInstruction(SXGate()), qubits[1:], []))
        before = list(state.vectors)
        if all(state.follow(*part) for part in group) and None not in map(state.value, qubits):
            kept += group
        else:
            state.vectors = before
    return Probe(_assemble(circuit, kept), state.clbits)


def _complement(circuit: QuantumCircuit, outcome: Bytes, target: Target | None) -> Probe:
    """The circuit with each qubit flipped from before its measurement until its next gate."""
    parts: list[Step] = []
    flipped: set[int] = set()
    inverted = np.zeros_like(outcome)
    for item, qubits, clbits in steps(circuit, _measuring_bodies):
        for qubit in () if item.name in IDLE else qubits:
            if is_measurement(item) != (qubit in flipped) and (gates := _flip(target, qubit)):
                parts += [(CircuitInstruction(gate), [qubit], []) for gate in gates]
                flipped ^= {qubit}
        if is_measurement(item):
            inverted[clbits[0]] = qubits[0] in flipped
        parts.append((item, qubits, clbits))
    return Probe(_assemble(circuit, parts), outcome ^ inverted)


def _flip(target: Target | None, qubit: int) -> Sequence[Gate]:
    return next((gates for gates in _FLIPS if _supports(target, gates[0].name, qubit)), ())


def _supports(target: Target | None, name: str, qubit: int) -> bool:

    return target is None or target.instruction_supported(name, (qubit,))


def _assemble(like: QuantumCircuit, parts: Sequence[Step]) -> QuantumCircuit:
    circuit = like.copy_empty_like(f"{like.name}-calibration", vars_mode="drop")
    circuit.global_phase = 0
    for item, qubits, clbits in parts:
        wires = [like.qubits[q] for q in qubits], [like.clbits[c] for c in clbits]
        circuit.append(item.replace(qubits=wires[0], clbits=wires[1]), copy=False)
    return circuit
