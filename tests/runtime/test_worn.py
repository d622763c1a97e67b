"""Devices with dead qubits, dead gates and gaps in their calibration."""

import warnings

import pytest
from qiskit.circuit import Parameter, QuantumCircuit
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import InstructionProperties, PassManager, generate_preset_pass_manager
from qiskit_aer import AerSimulator

from qiskit_ntsp import NTSPOptimizer, generate_batch
from qiskit_ntsp.circuits.decoupling import decouple
from qiskit_ntsp.circuits.health import instruction_fault, instructions
from qiskit_ntsp.circuits.placement import place
from qiskit_ntsp.devices.backends import as_backend
from tests.devices import device, measured_ansatz, two_qubit_gates

DEAD_QUBITS = {
    "not operational": lambda service, qubit: service.set_qubit(qubit, operational=0),
    "readout of 1": lambda service, qubit: service.set_qubit(qubit, readout_error=1),
    "no readout": lambda service, qubit: service.set_qubit(qubit, readout_error=None),
    "sx of 1": lambda service, qubit: service.set_gate("sx", [qubit], gate_error=1),
    "no sx": lambda service, qubit: service.set_gate("sx", [qubit], gate_error=None),
    "x not operational": lambda service, qubit: service.set_gate("x", [qubit], operational=0),
}
DEAD_GATES = [{"operational": 0}, {"gate_error": 1}, {"gate_error": None}]


def qubits_of(circuit):
    return {qubit for _, qubits in instructions(circuit) for qubit in qubits}


@pytest.mark.filterwarnings("ignore:.*swaps")
@pytest.mark.parametrize("wear", DEAD_QUBITS.values(), ids=DEAD_QUBITS)
def test_a_dead_qubit_is_never_used(ibm, wear):
    wear(ibm("fake_guadalupe"), 13)
    backend, loose = as_backend("ibm_standin"), QuantumCircuit(15)
    loose.cx(0, range(1, 5))
    loose.measure_all()
    shapes = [(1, "entangled"), (10, "entangled"), (15, "entangled"), (15, "product")]
    for circuit in (loose, *(measured_ansatz(*shape) for shape in shapes)):
        assert 13 not in qubits_of(decouple(place(circuit, backend), backend.target))
    for kind in ("entangled", "product"):
        with pytest.raises(ValueError, match="needs 16 qubits, and ibm_standin has 15 working"):
            place(measured_ansatz(16, kind), backend)


@pytest.mark.filterwarnings("ignore:.*swaps")
@pytest.mark.parametrize("figures", DEAD_GATES, ids=str)
def test_a_dead_gate_is_never_used(ibm, figures):
    service = ibm("fake_guadalupe")
    for pair in ([1, 2], [12, 15]):  # the second cuts qubit 15 off
        service.set_gate("cx", pair, **figures)
    backend = as_backend("ibm_standin")
    for width in (2, 10, 15):
        pairs = {frozenset(it) for _, it in two_qubit_gates(place(measured_ansatz(width), backend))}
        assert not pairs & {frozenset([1, 2]), frozenset([12, 15])}
    with pytest.raises(ValueError, match="16 working qubits, 15 of them connected"):
        place(measured_ansatz(16), backend)


def test_any_backend_s_dead_qubit_is_routed_round():
    backend = GenericBackendV2(7, coupling_map=device("fake_lagos").coupling_map, seed=1)
    backend.target.update_instruction_properties("sx", (6,), InstructionProperties(error=1))
    with pytest.warns(UserWarning, match="swaps"):
        placed = place(measured_ansatz(6), backend)
    decoupled = decouple(placed, backend.target)
    assert (qubits_of(decoupled), "delay" in decoupled.count_ops()) == (set(range(6)), True)


def test_a_worn_device_gets_jobs_that_it_can_run(ibm):
    service = ibm()
    service.set_qubit(1, operational=0)
    optimizer = NTSPOptimizer(backend="ibm_standin", iterations=1, mitigation="unfolding")
    optimizer.solve(generate_batch(12, seed=1))
    assert [(job["status"], job["qubits"]) for job in service.jobs] == [("COMPLETED", [2, 3, 4])]


@pytest.mark.parametrize(("gate", "qubits"), [("x", [0]), ("x", [3]), ("cx", [2, 3])])
def test_a_missing_duration_does_not_turn_decoupling_off(ibm, gate, qubits):
    service = ibm()
    service.set_qubit(0, readout_error=0.4)
    service.set_gate(gate, qubits, gate_length=None)
    backend = as_backend("ibm_standin")
    placed = place(measured_ansatz(4, reps=2), backend)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        decoupled = decouple(placed, backend.target)
    assert decoupled.count_ops()["x"] >= placed.count_ops().get("x", 0) + 2
    assert any("no duration" in str(it.message) for it in caught) == (qubits != [0])


def test_a_device_without_durations_gets_a_warning():
    circuit = measured_ansatz(3)
    with pytest.warns(UserWarning, match="no dynamical decoupling"):
        assert decouple(circuit, AerSimulator().target) == circuit


def test_a_pass_manager_s_circuit_is_checked_before_any_job(ibm):
    service = ibm()
    service.set_gate("cx", [1, 2], gate_error=1)
    backend = as_backend("ibm_standin")
    across = generate_preset_pass_manager(1, backend, initial_layout=[0, 1, 2, 3])
    for passes, words in ((PassManager(), "ry on .* instruction set"), (across, "error of 1")):
        with pytest.raises(ValueError, match=f"pass manager's circuit .*{words}"):
            NTSPOptimizer(backend=backend, pass_manager=passes).solve(generate_batch(4, seed=3))
    assert service.jobs == service.sessions == []


def test_the_check_looks_inside_branches():
    circuit = QuantumCircuit(5, 1)
    with circuit.if_test((0, 1)):
        circuit.ry(Parameter("a"), 3)
    assert "ry on qubits [3]" in instruction_fault(circuit, device("fake_manila").target)
