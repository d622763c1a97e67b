"""Unfolding where the errors come from gates, on Aer, beside exact state vectors."""

from functools import cache

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import quantum_volume
from qiskit.primitives import StatevectorSampler
from qiskit.quantum_info import Statevector
from qiskit.quantum_info import hellinger_fidelity as fidelity

from qiskit_ntsp.mitigation import MitigationWarning, UnfoldingSampler, hammer, unfold
from tests.mitigation import twins
from tests.mitigation.devices import ghz, noisy
from tests.samplers import Flipping

READOUT = (0.01, 0.03)


def qaoa(width):
    circuit = QuantumCircuit(width)
    circuit.h(range(width))
    for layer in range(3):
        circuit.rzz(0.3 * (layer + 1), range(width), [*range(1, width), 0])
        circuit.rx(0.3 * (layer - 3), range(width))
    return circuit


def w_state(width):
    circuit = QuantumCircuit(width)
    # First 1…10…0 with each number of ones alike, and then only its last 1.
    circuit.x(0)
    for ones in range(1, width):
        circuit.cry(2 * np.arccos((width + 1 - ones) ** -0.5), ones - 1, ones)
    circuit.cx(range(1, width), range(width - 1))
    return circuit


def volume(width):
    return quantum_volume(width, 5, seed=1)


def prepared(kind, width):
    circuit = transpile(kind(width), basis_gates=["cx", "u"], optimization_level=1)
    return circuit.measure_all(inplace=False), Statevector(circuit).probabilities_dict()


@cache
def sampled(kind, width):
    """Raw counts, the wrapper's counts and the ideal distribution."""
    circuit, ideal = prepared(kind, width)
    result = UnfoldingSampler(noisy(*READOUT, cnot=0.03)).run([circuit], shots=4000).result()[0]
    raw = result.metadata["mitigation"]["raw"].meas.get_counts()
    return raw, result.data.meas.get_counts(), ideal


@pytest.mark.parametrize(("kind", "width"), [(qaoa, 7), (w_state, 7), (volume, 5)])
def test_the_wrapper_wins_back_half_of_the_lost_fidelity(kind, width):
    raw, mitigated, ideal = sampled(kind, width)
    assert 1 - fidelity(mitigated, ideal) < (1 - fidelity(raw, ideal)) / 2


def test_the_wrapper_leaves_a_flat_state_flat():
    circuit = ghz(7).remove_final_measurements(inplace=False)
    circuit.rx(1.2, range(7))
    circuit.h(0)
    raw, mitigated, ideal = sampled(lambda _: circuit, 7)
    assert fidelity(mitigated, ideal) > fidelity(raw, ideal)


def test_probes_vouch_for_a_narrow_state_on_many_qubits():
    circuit = ghz(20)
    result = UnfoldingSampler(Flipping(0.12, seed=1)).run([circuit], shots=3000).result()[0]
    ideal = {"0" * 20: 1, "1" * 20: 1}
    assert fidelity(unfold(result.metadata["mitigation"]["raw"].meas.get_counts()), ideal) < 0.5
    assert fidelity(result.data.meas.get_counts(), ideal) > 0.5


def test_counts_alone_gain_on_a_deep_circuit():
    ideal = prepared(qaoa, 8)[1]
    faded = {key: 0.5 * p + 0.5 / 256 for key, p in ideal.items()}
    counts = twins.flipped_counts(faded, 0.05, shots=2000)
    raw = fidelity(counts, ideal)
    assert fidelity(unfold(counts), ideal) - raw > 0.6 * (fidelity(hammer(counts), ideal) - raw) > 0


def bursts(ideal, width, errors):
    """Each shot has a Poisson number of errors, each of which flips a run of bits."""
    rng = np.random.default_rng(1)
    outcomes = np.array([list(map(int, key[::-1])) for key in ideal])
    bits = outcomes[rng.integers(len(ideal), size=6000)]
    for shot in np.repeat(np.arange(len(bits)), rng.poisson(errors, len(bits))):
        start = rng.integers(width)
        bits[shot, start : start + rng.geometric(0.4)] ^= 1
    return twins.counted(bits ^ (rng.random(bits.shape) < np.where(bits, READOUT[1], READOUT[0])))


@pytest.mark.parametrize(
    "outcomes",
    [["0" * 24, "1" * 24], ["1101101111011"], [format(1 << bit, "016b") for bit in range(16)]],
    ids=["GHZ", "Bernstein-Vazirani", "W"],
)
@pytest.mark.parametrize("errors", [0.3, 2.5])
def test_few_outcomes_are_recovered_and_true_rates_do_no_harm(outcomes, errors):
    ideal, width = dict.fromkeys(outcomes, 1), len(outcomes[0])
    counts = bursts(ideal, width, errors)
    assert fidelity(unfold(counts, few_outcomes=True), ideal) > 0.9
    without = fidelity(unfold(counts), ideal)
    assert without > fidelity(counts, ideal) + 0.03
    assert fidelity(unfold(counts, [READOUT] * width), ideal) > without - 0.02


def test_few_outcomes_keeps_uneven_peaks_under_light_noise():
    ideal = {"00000000": 0.7, "00000001": 0.2, "11110000": 0.1}
    result = unfold(twins.flipped_counts(ideal, 0.01), few_outcomes=True)
    assert result == pytest.approx(ideal, abs=0.03)


def test_counts_that_may_be_a_broad_state_come_back_with_the_reason():
    circuit = prepared(volume, 7)[0]
    counts = (
        StatevectorSampler(seed=1).run([circuit], shots=4000).result()[0].data.meas.get_counts()
    )
    with pytest.warns(MitigationWarning, match="may be a broad state") as caught:
        assert unfold(counts) == pytest.approx(twins.normalised(counts))
    assert caught[0].filename == __file__


def test_the_wrapper_says_where_it_found_nothing_to_repair():
    sampler = UnfoldingSampler(StatevectorSampler(seed=1), few_outcomes=True)
    with pytest.warns(MitigationWarning, match="no shot looks like an error") as caught:
        result = sampler.run([ghz(6)], shots=500).result()[0]
    report = result.metadata["mitigation"]
    assert result.data.meas == report["raw"].meas
    assert (report["unchanged"], report["calibration_shots"]) == (str(caught[0].message), 0)
