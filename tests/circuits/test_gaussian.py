import io
import math

import numpy as np
import pytest
from qiskit import qpy, transpile
from qiskit.circuit import Parameter, QuantumCircuit
from qiskit.primitives import StatevectorSampler
from scipy import stats

from qiskit_ntsp import Ansatz, DeviceModelSampler, GaussianMapping, gaussian_map, sigma_for

THETA = Parameter("θ")


def equation_6(theta, sigma):
    u, phi = theta + math.pi / 2, stats.norm.cdf
    top = phi(u / sigma) - 0.5 + phi((u - math.pi) / sigma) - phi(-math.pi / sigma)
    return math.pi * top / (2 * phi(math.pi / sigma) - 1) - math.pi / 2


@pytest.mark.parametrize(
    ("sigma", "theta", "expected"),
    [
        (0.35587, 0.5, 0.0041178),
        (0.35587, 1.2, 0.4672145),
        (0.35587, 2, 2.7837794),
        (0.35587, math.pi, 3.1415767),
        (0.14361, 1.2, 0.0154313),
        (0.14361, 2, 3.1371914),
        (1, 1.2, 1.1095858),
        (1, math.pi, 2.9639957),
    ],
)
def test_reference_values(sigma, theta, expected):
    assert gaussian_map(theta, sigma) == pytest.approx(expected, abs=1e-7)
    assert float(gaussian_map(THETA, sigma).bind({THETA: theta})) == pytest.approx(
        expected, abs=1e-6
    )


@pytest.mark.parametrize(
    ("qubits", "shots", "states", "sigma"),
    [
        (20, 10_000, 128, 0.35587),
        (25, 10_000, 128, 0.26877),
        (30, 10_000, 128, 0.21609),
        (35, 10_000, 128, 0.18074),
        (40, 10_000, 128, 0.15536),
        (20, 2_000, 16, 0.14361),
    ],
)
def test_table_4(qubits, shots, states, sigma):
    assert sigma_for(qubits, shots=shots, states=states) == pytest.approx(sigma, abs=1e-5)


def test_without_a_root_sigma_leaves_the_angles_nearly_alone():
    angles = np.linspace(0, math.pi, 50)
    assert gaussian_map(angles, sigma_for(4)) == pytest.approx(angles, abs=0.04)


@pytest.mark.parametrize("sigma", [0.05, 0.35587, 3])
def test_arrays_expressions_and_gradients_follow_equation_6(sigma):
    angles, mapped = np.linspace(-2 * math.pi, 2 * math.pi, 41) * 0.99, gaussian_map(THETA, sigma)
    expected = equation_6(angles, sigma)
    assert gaussian_map(angles, sigma) == pytest.approx(expected, abs=1e-12)
    assert [float(mapped.bind({THETA: a})) for a in angles] == pytest.approx(expected, abs=1e-6)
    slope = (equation_6(1.6 + 1e-6, sigma) - equation_6(1.6 - 1e-6, sigma)) / 2e-6
    assert float(mapped.gradient(THETA).bind({THETA: 1.6})) == pytest.approx(slope, rel=1e-4)


@pytest.mark.parametrize("sampler", [StatevectorSampler(seed=1), DeviceModelSampler(seed=1)])
def test_a_mapped_circuit_survives_qpy_transpilation_and_sampling(sampler):
    circuit = Ansatz("product").circuit(2)
    circuit.measure_all()
    file = io.BytesIO()
    qpy.dump(GaussianMapping(0.35587)(circuit), file)
    file.seek(0)
    circuit = transpile(qpy.load(file)[0], basis_gates=["rz", "sx", "cz"], optimization_level=1)
    bits = sampler.run([(circuit, [1.2, 2])], shots=20_000).result()[0].data.meas
    ones = [bits.slice_bits(qubit).array.mean() for qubit in range(2)]
    assert ones == pytest.approx(np.sin(np.array([0.4672145, 2.7837794]) / 2) ** 2, abs=0.01)


def test_the_pass_maps_only_the_chosen_parameters():
    circuit = QuantumCircuit(1)
    circuit.ry(2 * THETA, 0)
    circuit.rz(Parameter("φ"), 0)
    bound = GaussianMapping(1, parameters=[THETA])(circuit).assign_parameters([1.2, 1.2])
    assert [gate.params[0] for gate in bound.data] == pytest.approx([2 * 1.1095858, 1.2], abs=1e-6)
    with pytest.raises(ValueError, match="no parameter x"):
        GaussianMapping(1, parameters=["x"])(circuit)


@pytest.mark.parametrize("sigma", [0, -1, math.nan, "wide"])
def test_a_bad_sigma_is_refused(sigma):
    with pytest.raises(ValueError, match="sigma"):
        gaussian_map(1.0, sigma)
