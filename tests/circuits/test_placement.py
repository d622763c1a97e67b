import numpy as np
import pytest
from qiskit.quantum_info import Operator, Statevector

from qiskit_ntsp import Ansatz
from qiskit_ntsp.circuits.ansatz import undo_cnots
from qiskit_ntsp.circuits.chain import longest_chain
from qiskit_ntsp.circuits.decoupling import decouple
from qiskit_ntsp.circuits.placement import place, runs_as_it_is
from tests.devices import device, measured_ansatz, two_qubit_gates


def test_the_ansatz_has_the_paper_s_gates():
    circuit = Ansatz(reps=2).circuit(5)
    assert [qubits for _, qubits in two_qubit_gates(circuit)] == [
        (0, 1),
        (2, 3),
        (1, 2),
        (3, 4),
    ] * 2
    assert circuit.num_parameters == 10
    assert Ansatz("product").circuit(5).count_ops() == {"ry": 5}


@pytest.mark.parametrize("width", [1, 2, 5, 6])
def test_undoing_the_cnots_aims_at_an_outcome(width):
    outcome = np.random.default_rng(width).integers(2, size=width, dtype=np.uint8)
    state = Statevector(Ansatz().circuit(width).assign_parameters(np.pi * undo_cnots(outcome)))
    assert state.probabilities()[outcome @ 2 ** np.arange(width)] == pytest.approx(1)


@pytest.mark.parametrize(("name", "width"), [("fake_brisbane", 108), ("fake_fez", 40)])
def test_a_chain_needs_no_swap_and_avoids_dead_gates(name, width):
    target = device(name).target
    placed = place(measured_ansatz(width), device(name))
    gates = two_qubit_gates(placed)
    assert runs_as_it_is(placed, target)
    assert len(gates) == width - 1
    assert max(target[gate][qubits].error for gate, qubits in gates) < 0.5


def test_a_short_chain_is_on_better_qubits_than_most():
    target = device("fake_brisbane").target
    chain = place(measured_ansatz(10), device("fake_brisbane")).layout.final_index_layout()
    errors = np.array([target["measure"][(qubit,)].error for qubit in range(127)])
    assert errors[chain].mean() < np.median(errors)


def test_a_circuit_that_fits_no_chain_is_routed_with_a_warning():
    assert longest_chain(device("fake_lima").target) == 4
    with pytest.warns(UserWarning, match="swaps"):
        placed = place(measured_ansatz(5), device("fake_lima"))
    assert runs_as_it_is(placed, device("fake_lima").target)


def test_decoupling_adds_pulses_and_changes_nothing_else():
    circuit = Ansatz(reps=2).circuit(5).assign_parameters(np.arange(10.0))
    circuit.barrier()
    placed = place(circuit, device("fake_manila"))
    decoupled = decouple(placed, device("fake_manila").target)
    assert decoupled.count_ops()["x"] >= placed.count_ops().get("x", 0) + 2
    assert Operator(decoupled).equiv(Operator(placed))
