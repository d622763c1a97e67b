"""Puts a circuit on a device."""

import warnings

from qiskit.circuit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import Target, generate_preset_pass_manager

from qiskit_ntsp.circuits.chain import POOR_ERROR, best_chain, quietest_qubits
from qiskit_ntsp.circuits.health import Health, error_of
from qiskit_ntsp.circuits.targets import part_on, rebuilt

_TRANSPILER_SEED = 0


def place(
    circuit: QuantumCircuit, backend: BackendV2, *, on_chain: bool = False, confined: bool = False
) -> QuantumCircuit:
    """The circuit in the backend's instructions, on good qubits.

    Qubit `i` goes to the `i`-th of a low-error chain. Without two-qubit gates, and unless
    `on_chain` is set, it goes to the quietest qubits wherever they are. If `confined`, no swap
    leaves the chain.
    """
    target, width = backend.target, circuit.num_qubits
    if width > backend.num_qubits:
        raise ValueError(
            f"the circuit needs {width:,} qubits, and {backend.name} has {backend.num_qubits}"
        )
    health, layout = Health(target), None
    if width > len(health.qubits):
        raise ValueError(_too_few(width, backend, health))
    if target.build_coupling_map() is None:
        layout = quietest_qubits(target, width) if len(health.qubits) < target.num_qubits else None
    else:
        is_product = circuit.num_nonlocal_gates() == 0
        layout = best_chain(target, width) if on_chain or not is_product else None
        if layout is None and is_product:
            layout = quietest_qubits(target, width)
        target = _working_part(backend.target, health, POOR_ERROR)
        if layout is not None and confined:
            target = part_on(target, layout)
        if layout is None:
            if len(_largest_group(target)) < width:
                target = _working_part(backend.target, health, 1.0)
            if len(group := _largest_group(target)) < width:
                raise ValueError(
                    f"{_too_few(width, backend, health)}, {len(group)} of them connected"
                )
            warnings.warn(
                f"{backend.name} has no chain of {width} working qubits, so the circuit is routed "
                "with swaps, which add noise",
                stacklevel=2,
            )
            layout = _layout_within(group, circuit, target)
    passes = generate_preset_pass_manager(
        optimization_level=1, target=target, initial_layout=layout, seed_transpiler=_TRANSPILER_SEED
    )
    return passes.run(circuit)


def _too_few(width: int, backend: BackendV2, health: Health) -> str:
    return (
        f"the circuit needs {width:,} qubits, and {backend.name} has {len(health.qubits)} working "
        "qubits"
    )


def _working_part(target: Target, health: Health, worst_link: float) -> Target:
    """So that no swap crosses a dead gate, or one with an error of `worst_link` or more."""
    return rebuilt(
        target,
        lambda name: {
            qubits: properties
            for qubits, properties in target[name].items()
            if qubits is None
            or not (
                health.fault(name, qubits)
                or (len(qubits) == 2 and (error_of(properties) or 0) >= worst_link)
            )
        },
    )


def _largest_group(target: Target) -> list[int]:
    coupling = target.build_coupling_map()
    return [0] if coupling is None else sorted(coupling.largest_connected_component())


def _layout_within(group: list[int], circuit: QuantumCircuit, target: Target) -> list[int] | None:
    """Left to itself, the transpiler may put a qubit without two-qubit gates on a dead one."""
    if len(group) == target.num_qubits:
        return None
    coupling = target.build_coupling_map().reduce(group)
    coupling.make_symmetric()
    passes = generate_preset_pass_manager(
        optimization_level=1, coupling_map=coupling, seed_transpiler=_TRANSPILER_SEED
    )
    places = passes.run(circuit).layout.initial_index_layout(filter_ancillas=True)
    return [group[at] for at in places]


def runs_as_it_is(circuit: QuantumCircuit, target: Target) -> bool:
    return circuit.num_qubits <= target.num_qubits and all(
        item.name == "barrier"
        or target.instruction_supported(
            item.name, tuple(circuit.find_bit(qubit).index for qubit in item.qubits)
        )
        for item in circuit.data
    )
