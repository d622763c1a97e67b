"""Puts a circuit on a device."""

import warnings
from math import pi

from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import RZGate, XGate
from qiskit.providers import BackendV2
from qiskit.transpiler import PassManager, Target, generate_preset_pass_manager
from qiskit.transpiler.passes import ALAPScheduleAnalysis, PadDynamicalDecoupling

from qiskit_ntsp.circuits.chain import DEAD_ERROR, best_chain, quietest_qubits

_TRANSPILER_SEED = 0


def place(circuit: QuantumCircuit, backend: BackendV2, *, on_chain: bool = False) -> QuantumCircuit:
    """The circuit in the backend's instructions, on good qubits.

    Qubit `i` goes to the `i`-th of a low-error chain. Without two-qubit gates, and unless
    `on_chain` is set, it goes to the quietest qubits wherever they are.
    """
    target, width = backend.target, circuit.num_qubits
    if width > backend.num_qubits:
        raise ValueError(
            f"the circuit needs {width:,} qubits, and {backend.name} has {backend.num_qubits}"
        )
    layout = None
    if target.build_coupling_map() is not None:
        is_product = circuit.num_nonlocal_gates() == 0
        layout = best_chain(target, width) if on_chain or not is_product else None
        if layout is None and is_product:
            layout = quietest_qubits(target, width)
        elif layout is None:
            warnings.warn(
                f"{backend.name} has no chain of {width} working qubits, so the circuit is routed "
                "with swaps, which add noise",
                stacklevel=2,
            )
        target = _without_dead_gates(target, width)
    passes = generate_preset_pass_manager(
        optimization_level=1, target=target, initial_layout=layout, seed_transpiler=_TRANSPILER_SEED
    )
    return passes.run(circuit)


def _without_dead_gates(target: Target, width: int) -> Target:
    """So that no swap crosses one. The whole target where too few qubits would stay connected."""
    working = Target(num_qubits=target.num_qubits, dt=target.dt)
    for name in target.operation_names:
        operation = target.operation_from_name(name)
        if isinstance(operation, type):
            working.add_instruction(operation, name=name)
            continue
        kept = {
            qubits: properties
            for qubits, properties in target[name].items()
            if operation.num_qubits != 2 or (getattr(properties, "error", None) or 0) < DEAD_ERROR
        }
        if kept:
            working.add_instruction(operation, kept, name=name)
    coupling = working.build_coupling_map()
    fits = coupling is not None and len(coupling.largest_connected_component()) >= width
    return working if fits else target


def decouple(circuit: QuantumCircuit, target: Target) -> QuantumCircuit:
    """Fill idle time with the XpXm sequence. A target without durations leaves it unchanged."""
    x_gates = target["x"].values() if "x" in target else [None]
    if target.dt is None or any(getattr(gate, "duration", None) is None for gate in x_gates):
        return circuit
    used = {q for item in circuit.data if item.name != "barrier" for q in item.qubits}
    padding = PadDynamicalDecoupling(
        target=target,
        # The second X is turned into −X by the two frame changes round it.
        dd_sequence=[XGate(), RZGate(pi), XGate(), RZGate(-pi)],
        spacing=[0.25, 0.5, 0.0, 0.0, 0.25],
        pulse_alignment=target.pulse_alignment,
    )
    padded = PassManager([ALAPScheduleAnalysis(target=target), padding]).run(circuit)
    # Delays on unused qubits would make a simulator carry the whole device.
    decoupled = circuit.copy_empty_like()
    for item in padded.data:
        if item.name != "delay" or item.qubits[0] in used:
            decoupled.append(item, copy=False)
    return decoupled


def runs_as_it_is(circuit: QuantumCircuit, target: Target) -> bool:
    return circuit.num_qubits <= target.num_qubits and all(
        item.name == "barrier"
        or target.instruction_supported(
            item.name, tuple(circuit.find_bit(qubit).index for qubit in item.qubits)
        )
        for item in circuit.data
    )
