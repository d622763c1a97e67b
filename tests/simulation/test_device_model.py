import numpy as np
import pytest
from qiskit.circuit import QuantumCircuit
from qiskit.primitives import StatevectorSampler
from qiskit.quantum_info import Statevector
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel

from qiskit_ntsp import Ansatz, DeviceModelSampler, IHammerSampler, UnfoldingSampler
from qiskit_ntsp.circuits.decoupling import decouple
from qiskit_ntsp.circuits.placement import place
from tests.devices import device, measured_ansatz
from tests.samplers import Watched


def frequencies(result):
    bits = result.data.meas
    counts = np.zeros(2**bits.num_bits)
    for outcome, count in bits.get_int_counts().items():
        counts[outcome] = count
    return counts / bits.num_shots


def sample(sampler, circuit, angles, shots=400_000):
    return sampler.run([(circuit, angles)], shots=shots).result()[0]


def distance(one, other):
    return np.abs(one - other).sum() / 2


@pytest.mark.parametrize("kind", ["entangled", "product"])
@pytest.mark.parametrize("width", [1, 2, 7])
def test_without_a_backend_it_is_the_state_vector(kind, width):
    angles = np.random.default_rng(width).uniform(-4, 4, width)
    result = sample(DeviceModelSampler(seed=1), measured_ansatz(width, kind), angles)
    exact = Statevector(Ansatz(kind).circuit(width).assign_parameters(angles)).probabilities()
    assert result.metadata["method"] == "model"
    assert distance(frequencies(result), exact) < 0.01


@pytest.mark.parametrize("name", ["fake_brisbane", "fake_fez"])
def test_it_agrees_with_aer_s_noise_model(name):
    backend, width = device(name), 6
    aer = AerSimulator(method="density_matrix", noise_model=NoiseModel.from_backend(backend))
    circuit = decouple(place(measured_ansatz(width), backend), backend.target)
    settings = [np.zeros(width), np.full(width, np.pi), np.linspace(0.2, 3, width)]
    bound = [circuit.assign_parameters(angles) for angles in settings]
    reference = aer.run(bound, shots=100_000, seed_simulator=1).result()
    for index, angles in enumerate(settings):
        expected = np.zeros(2**width)
        for outcome, count in reference.get_counts(index).int_outcomes().items():
            expected[outcome] = count / 100_000
        result = sample(DeviceModelSampler(backend, seed=1), circuit, angles)
        assert result.metadata["method"] == "model"
        assert distance(frequencies(result), expected) < 0.03


def test_readout_errors_are_asymmetric_and_those_of_the_physical_qubit():
    backend, circuit = device("fake_manila"), QuantumCircuit(5, 2)
    circuit.x(2)
    circuit.measure([0, 2], [0, 1])
    bits = DeviceModelSampler(backend, seed=1).run([circuit], shots=10**6).result()[0].data.c
    stated = backend.properties().qubit_property
    assert bits.slice_bits(0).array.mean() == pytest.approx(
        stated(0)["prob_meas1_prep0"][0], abs=1e-3
    )
    assert 1 - bits.slice_bits(1).array.mean() == pytest.approx(
        stated(2)["prob_meas0_prep1"][0], abs=2e-3
    )


def test_an_idle_qubit_relaxes():
    backend = device("fake_manila")
    circuit = QuantumCircuit(1)
    circuit.x(0)
    circuit.delay(backend.target.qubit_properties[0].t1, 0, unit="s")
    circuit.measure_all()
    ones = frequencies(sample(DeviceModelSampler(backend, seed=1), circuit, []))[1]
    assert ones == pytest.approx(np.exp(-1), abs=0.03)


def test_the_logical_ansatz_runs_where_the_optimizer_would_put_it():
    backend, circuit, angles = device("fake_brisbane"), measured_ansatz(6), np.linspace(0, 1, 6)
    logical = sample(DeviceModelSampler(backend, seed=1), circuit, angles)
    placed = sample(DeviceModelSampler(backend, seed=2), place(circuit, backend), angles)
    assert distance(frequencies(logical), frequencies(placed)) < 0.01


@pytest.mark.parametrize("wrapper", [IHammerSampler, UnfoldingSampler])
def test_calibration_circuits_need_no_aer(wrapper):
    sampler = Watched(DeviceModelSampler(device("fake_brisbane"), seed=1))
    circuit = place(measured_ansatz(70), device("fake_brisbane"))
    sample(wrapper(sampler), circuit, np.zeros(70), shots=1_000)
    assert len(sampler.results[0]) > 1
    assert {result.metadata["method"] for result in sampler.results[0]} == {"model"}


@pytest.mark.parametrize("backend", [None, "fake_manila"])
def test_any_other_circuit_goes_to_aer(backend):
    circuit, angles = measured_ansatz(3, reps=2), np.linspace(0.5, 2.5, 6)
    result = sample(DeviceModelSampler(device(backend), seed=1), circuit, angles, 20_000)
    exact = sample(StatevectorSampler(seed=1), circuit, angles, 20_000)
    assert result.metadata["method"] == "aer"
    assert distance(frequencies(result), frequencies(exact)) < (0.2 if backend else 0.03)


def test_sweeps_shots_and_bit_order_above_64_bits():
    angles = np.zeros((2, 3, 70))
    angles[1, 2, [0, 69]] = np.pi
    job = DeviceModelSampler().run([(measured_ansatz(70, "product"), angles, 5)])
    bits = job.result()[0].data.meas
    assert bits.shape == (2, 3)
    assert bits.get_counts((1, 2)) == {"1" + "0" * 68 + "1": 5}
    assert bits.get_counts((0, 0)) == {"0" * 70: 5}


def test_a_seed_repeats_a_sampler_but_not_a_job():
    def two_jobs():
        sampler = DeviceModelSampler(seed=1)
        return [sample(sampler, measured_ansatz(8), [1] * 8, 20).data.meas for _ in range(2)]

    first, second = two_jobs()
    assert first != second
    assert [first, second] == two_jobs()


@pytest.mark.parametrize("shots", [10, 100_000])
def test_a_small_job_behaves_as_a_large_one(shots):
    job = DeviceModelSampler().run([(measured_ansatz(2), [0, 0])], shots=shots)
    assert job.result()[0].data.meas.get_counts() == {"00": shots}
    assert (job.status().name, job.done(), job.in_final_state()) == ("DONE", True, True)
    assert not (job.running() or job.cancel() or job.cancelled())
