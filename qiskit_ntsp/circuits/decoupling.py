"""Dynamical decoupling of a circuit that is on a device's qubits."""

import warnings
from math import pi
from statistics import median_high
from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import RZGate, XGate
from qiskit.transpiler import InstructionProperties, PassManager, Target, TranspilerError
from qiskit.transpiler.passes import ALAPScheduleAnalysis, PadDynamicalDecoupling

from qiskit_ntsp.circuits.health import instructions
from qiskit_ntsp.circuits.targets import rebuilt


def decouple(circuit: QuantumCircuit, target: Target) -> QuantumCircuit:
    """Fill idle time with the XpXm sequence. Where that cannot be done, warn and change nothing."""
    steps = {step for step in instructions(circuit) if step[0] != "delay"}
    used = sorted({qubit for _, qubits in steps for qubit in qubits})
    steps |= {(name, (qubit,)) for name in ("x", "rz") for qubit in used}
    timed = rebuilt(target, lambda name: _with_durations(name, dict(target[name])))
    if target.dt is None or _untimed(steps, timed):
        lacking = "time step" if target.dt is None else f"duration for {_untimed(steps, timed)}"
        warnings.warn(f"no dynamical decoupling: the device gives no {lacking}", stacklevel=2)
        return circuit
    padding = PadDynamicalDecoupling(
        target=timed,
        qubits=used,
        # The second X is turned into −X by the two frame changes round it.
        dd_sequence=[XGate(), RZGate(pi), XGate(), RZGate(-pi)],
        spacing=[0.25, 0.5, 0.0, 0.0, 0.25],
        pulse_alignment=target.pulse_alignment,
    )
    try:
        padded = PassManager([ALAPScheduleAnalysis(target=timed), padding]).run(circuit)
    except TranspilerError as error:
        warnings.warn(f"no dynamical decoupling: {error.message}", stacklevel=2)
        return circuit
    if guessed := _untimed({step for step in steps if step[0] != "rz"}, target):
        warnings.warn(
            f"the device gives no duration for {guessed}, so dynamical decoupling takes the "
            "median of its other qubits",
            stacklevel=2,
        )
    # Delays on unused qubits would make a simulator carry the whole device.
    decoupled = circuit.copy_empty_like()
    for item in padded.data:
        if item.name != "delay" or padded.find_bit(item.qubits[0]).index in used:
            decoupled.append(item, copy=False)
    return decoupled


def _duration(properties: Any) -> float | None:
    return getattr(properties, "duration", None)


def _with_durations(name: str, entries: dict[Any, Any]) -> dict[Any, Any]:
    known = [seconds for it in entries.values() if (seconds := _duration(it)) is not None]
    if not known and name != "rz":
        return entries
    usual = InstructionProperties(duration=median_high(known or [0.0]))
    return {qubits: usual if _duration(it) is None else it for qubits, it in entries.items()}


def _untimed(steps: set[tuple[str, tuple[int, ...]]], target: Target) -> str:
    """The first of the steps that has no duration, or nothing."""
    for name, qubits in sorted(steps):
        if name not in target or _duration(target[name].get(qubits)) is None:
            return f"{name} on qubits {list(qubits)}"
    return ""
