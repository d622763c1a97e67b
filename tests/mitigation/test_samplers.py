import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.primitives import (
    BitArray,
    StatevectorSampler,
)
from qiskit.quantum_info import hellinger_fidelity as fidelity

from qiskit_ntsp import DeviceModelSampler
from qiskit_ntsp.circuits.ansatz import Ansatz
from qiskit_ntsp.devices.backends import as_backend
from qiskit_ntsp.mitigation import (
    IHammerSampler,
    MitigationWarning,
    UnfoldingSampler,
    ihammer,
    unfold,
)
from tests.mitigation.devices import ansatz, ghz, noisy
from tests.samplers import Flipping, Watched

PROBES = {IHammerSampler: 1, UnfoldingSampler: 2}


def test_errors_are_removed_and_the_shots_follow_the_exact_probabilities(wrapper):
    result = wrapper(noisy()).run([ghz(8)], shots=3000).result()[0]
    report, counts = result.metadata["mitigation"], result.data.meas.get_counts()
    ideal = {"0" * 8: 1, "1" * 8: 1}
    assert fidelity(report["raw"].meas.get_counts(), ideal) < 0.75 < 0.9 < fidelity(counts, ideal)
    assert counts.keys() <= report["probabilities"].keys()
    assert all(abs(3000 * p - counts.get(x, 0)) <= 1 for x, p in report["probabilities"].items())
    assert 0.18 < report["error_rate"] < 0.32
    assert report["passes"] >= 1
    assert result.metadata["shots"] == result.data.meas.num_shots == 3000
    assert wrapper(noisy()).run([ghz(8)], shots=3000).result()[0].data.meas == result.data.meas


def test_surviving_shots_keep_their_places_and_the_others_are_spread(wrapper):
    result = wrapper(noisy()).run([ghz(8)], shots=4000).result()[0]
    raw, mitigated = result.metadata["mitigation"]["raw"].meas.array, result.data.meas.array
    changed = (raw != mitigated).ravel()
    assert not changed[raw.ravel() == 0].any()
    assert changed[:2000].mean() == pytest.approx(changed[2000:].mean(), abs=0.04)


@pytest.mark.parametrize("shape", [(), (1,), (3,), (2, 1, 3)])
def test_a_sweep_keeps_its_shape_and_is_calibrated_once(wrapper, shape):
    inner = Watched(noisy())
    values = np.random.default_rng(1).integers(2, size=(*shape, 9))
    circuit = Ansatz("product").circuit(9).measure_all(inplace=False)
    result = wrapper(inner).run([(circuit, np.pi * values)], shots=300).result()
    assert len(result) == 1
    assert [pub.shape for pub in inner.pubs[0]] == [shape] + [()] * PROBES[wrapper]
    bits, report = result[0].data.meas, result[0].metadata["mitigation"]
    assert result[0].data.shape == bits.shape == np.shape(report["passes"]) == shape
    assert report["raw"] is inner.results[0][0].data
    for point in np.ndindex(shape):
        expected = "".join(map(str, values[point][::-1]))
        assert bits.get_counts(point)[expected] > report["raw"].meas.get_counts(point)[expected]


def test_calibration_is_shared_by_equal_circuits_and_has_equal_shots(wrapper):
    inner = Watched(noisy())
    pubs = [ghz(3), (ghz(4), None, 70), ghz(3), (ghz(3), None, 90)]
    result = wrapper(inner).run(iter(pubs), shots=50).result()
    assert [part.data.meas.num_shots for part in result] == [50, 70, 50, 90]
    calibrations = [(pub.circuit.num_qubits, pub.shots) for pub in inner.pubs[0][4:]]
    assert inner.calls == 1
    assert calibrations[:: PROBES[wrapper]] == [(3, 50), (4, 70), (3, 90)]
    extra = [part.metadata["mitigation"]["calibration_shots"] for part in result]
    assert extra == [PROBES[wrapper] * shots for shots in (50, 70, 0, 90)]


def test_the_inner_default_shots_hold(wrapper):
    result = wrapper(StatevectorSampler(default_shots=37)).run([ghz(2)]).result()
    assert result[0].data.meas.num_shots == 37


def test_a_circuit_is_recognised_until_it_is_changed(wrapper):
    inner, circuit = Watched(noisy()), ghz(3)
    sampler = wrapper(inner)
    sampler.run([circuit])
    sampler.run([circuit])
    circuit.data.insert(0, circuit.data[1])
    sampler.run([circuit])
    first, second, third = (pubs[1].circuit for pubs in inner.pubs)
    assert first is second
    assert third.count_ops()["cx"] == 3


def test_bound_circuits_that_differ_in_their_angles_share_a_calibration(wrapper):
    inner, circuit = Watched(noisy()), ansatz(3)
    wrapper(inner).run([circuit.assign_parameters([angle] * 3) for angle in (0.5, 1, 2)])
    assert len(inner.pubs[0]) == 3 + PROBES[wrapper]


def test_registers_are_mitigated_jointly_and_stay_aligned(wrapper):
    def sampled(**sizes):
        registers = {name: ClassicalRegister(size, name) for name, size in sizes.items()}
        circuit = Ansatz().circuit(5).assign_parameters([1, 0, 2, 0, 0])
        circuit.add_register(*registers.values())
        circuit.measure(range(5), [*registers["low"], *registers.get("high", ())])
        # Aer's sampler fails on an empty register.
        inner = DeviceModelSampler(as_backend("fake_manila"), seed=1)
        result = wrapper(inner).run([circuit], shots=2000).result()[0]
        assert {name: bits.num_bits for name, bits in result.data.items()} == sizes
        assert result.data.low != result.metadata["mitigation"]["raw"].low
        return result.data

    data = sampled(low=2, empty=0, unused=9, high=3)
    assert not data.unused.array.any()
    assert BitArray.concatenate_bits([data.low, data.high]) == sampled(low=5).low


def test_a_qubit_measured_twice_and_in_the_middle(wrapper):
    circuit = ghz(3, ClassicalRegister(6, "c"))
    circuit.measure([0, 0, 1], [0, 1, 2])
    circuit.x(range(3))
    circuit.measure(range(3), [3, 4, 5])
    result = wrapper(noisy()).run([circuit], shots=2000).result()[0]
    ideal = {"111000": 1, "000111": 1}
    assert fidelity(result.metadata["mitigation"]["raw"].c.get_counts(), ideal) < 0.82
    assert fidelity(result.data.c.get_counts(), ideal) > 0.95


def test_repeated_final_measurements_stay_final(wrapper):
    circuit = ghz(2, ClassicalRegister(3, "c"))
    circuit.measure([0, 0, 1], [0, 1, 2])
    result = wrapper(StatevectorSampler(seed=1)).run([circuit]).result()[0]
    assert result.data.c.get_counts().keys() == {"000", "111"}


def test_more_than_64_bits_keep_their_order(wrapper):
    values = np.random.default_rng(1).integers(2, size=130)
    circuit = Ansatz("product").circuit(130).measure_all(inplace=False)
    result = wrapper(Flipping(0.005, seed=1)).run([(circuit, np.pi * values)], shots=1000).result()
    assert result[0].data.meas.get_counts()["".join(map(str, values[::-1]))] > 900


@pytest.mark.filterwarnings("error::qiskit_ntsp.mitigation.MitigationWarning")
@pytest.mark.parametrize(("angle", "shots"), [(0, 1), (0, 100), (0.3, 2000), (1.5, 2000)])
def test_noiseless_shots_are_left_as_they_are(wrapper, angle, shots):
    job = wrapper(StatevectorSampler(seed=1)).run([(ansatz(8), [angle] * 8)], shots=shots)
    result = job.result()[0]
    assert result.data.meas == result.metadata["mitigation"]["raw"].meas
    assert result.metadata["mitigation"]["passes"] == 0
    assert "are zero" in result.metadata["mitigation"]["unchanged"]


@pytest.mark.filterwarnings("ignore:.*no output classical registers")
@pytest.mark.parametrize("clbits", [0, 3])
def test_a_circuit_that_measures_nothing_is_not_calibrated(wrapper, clbits):
    inner = Watched(StatevectorSampler())
    circuit = QuantumCircuit(1, clbits) if clbits else QuantumCircuit(1)
    result = wrapper(inner).run([circuit], shots=10).result()
    assert len(inner.pubs[0]) == 1
    assert dict(result[0].data.items()) == dict(inner.results[0][0].data.items())


def test_scattered_shots_come_back_raw_with_a_warning(wrapper):
    job = wrapper(Flipping(0.02, seed=1)).run([(ansatz(30), [[1.5] * 30, [0] * 30])], shots=500)
    with pytest.warns(MitigationWarning, match="nearly every shot") as caught:
        result = job.result()[0]
    assert caught[0].filename == __file__
    report = result.metadata["mitigation"]
    assert report["trusted"].tolist() == [False, True]
    assert report["unchanged"].tolist() == [str(caught[0].message), None]
    assert result.data.meas[0] == report["raw"].meas[0]
    assert result.data.meas[1] != report["raw"].meas[1]


@pytest.mark.parametrize(
    ("wrapper", "method", "options"),
    [
        (IHammerSampler, ihammer, {"error_rate": 0.1}),
        (IHammerSampler, ihammer, {"error_rate": 0.1, "literal": True}),
        (UnfoldingSampler, unfold, {"flip_rates": np.linspace(0.02, 0.06, 10).reshape(5, 2)}),
        (UnfoldingSampler, unfold, {"few_outcomes": True}),
    ],
)
def test_given_rates_skip_the_calibration(wrapper, method, options):
    inner = Watched(noisy())
    result = wrapper(inner, **options).run([(ansatz(5), [1, 0, 2, 0, 1])]).result()[0]
    report = result.metadata["mitigation"]
    assert len(inner.pubs[0]) == 1
    assert report["calibration"] is None
    assert report["probabilities"] == pytest.approx(
        method(report["raw"].meas.get_counts(), **options)
    )
