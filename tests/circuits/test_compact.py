import numpy as np
import pytest
from qiskit.quantum_info import Statevector

from qiskit_ntsp.circuits.compact import CompactCircuit, fewest_qubits


@pytest.mark.parametrize(("address", "data", "reps"), [(0, 1, 1), (1, 3, 1), (3, 2, 1), (2, 2, 2)])
def test_each_bit_has_its_own_angle_under_its_address(address, data, reps):
    form = CompactCircuit(address, data, reps)
    turns = np.zeros((reps, form.num_bits))
    turns[-1] = np.random.default_rng(1).uniform(0, np.pi, form.num_bits)
    state = Statevector(form.circuit().assign_parameters(form.angles(turns)))
    for bit, turn in enumerate(turns[-1]):
        group, qubit = divmod(bit, data)
        joint = state.probabilities([*range(address), address + qubit])
        assert joint[2**address + group] * 2**address == pytest.approx(np.sin(turn / 2) ** 2)


@pytest.mark.parametrize("bits", [1, 2, 3, 32, 33, 128, 512])
def test_it_holds_the_bits_on_as_few_qubits_as_their_logarithm(bits):
    assert fewest_qubits(bits) == 1 + np.ceil(np.log2(bits))
    for most in (fewest_qubits(bits), 10):
        form = CompactCircuit.holding(bits, most, 1)
        assert form.num_qubits <= most
        assert form.num_bits >= bits


def test_joining_uses_each_shot_and_invents_no_bits():
    shots = np.array([[0, 0, 1, 0], [0, 0, 0, 1], [1, 0, 1, 1], [1, 1, 0, 1]], dtype=np.uint8)
    joined = CompactCircuit(2, 2, 1).joined(shots, np.random.default_rng(1))
    assert sorted(joined.tolist()) == 2 * [[0, 1, 1, 1, 0, 0, 0, 1]] + 2 * [
        [1, 0, 1, 1, 0, 0, 0, 1]
    ]
