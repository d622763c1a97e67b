import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import real_amplitudes
from qiskit.circuit.random import random_circuit
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer.primitives import SamplerV2 as AerSampler

from qiskit_ntsp import DeviceModelSampler, GaussianMapping
from qiskit_ntsp.circuits.ansatz import Ansatz
from qiskit_ntsp.circuits.decoupling import decouple
from qiskit_ntsp.circuits.placement import place, runs_as_it_is
from qiskit_ntsp.devices.backends import as_backend
from qiskit_ntsp.mitigation import IHammerSampler, UnfoldingSampler
from qiskit_ntsp.mitigation.calibration import calibration_for
from tests.samplers import Watched


def checked_kind(circuit, target=None):
    """How the circuit is calibrated, once Aer has confirmed both ideal outcomes."""
    calibration = calibration_for(circuit, target, with_complement=True)
    for probe in calibration.probes:
        assert target is None or runs_as_it_is(probe.circuit, target)
        pub = probe.pub(30)
        bound = pub.parameter_values.bind(pub.circuit, ())
        plain = transpile(bound, basis_gates=["u", "cx"], optimization_level=0)
        counts = AerSampler(seed=1).run([plain], shots=30).result()[0].join_data().get_counts()
        assert counts == {"".join(map(str, probe.outcome[::-1])): 30}
    first, second = calibration.probes
    assert (first.outcome != second.outcome).all()
    return calibration.kind


def measured(circuit):
    return circuit.measure_all(inplace=False)


def test_zero_parameters_are_used_where_their_outcome_is_certain():
    wrapped = QuantumCircuit(3)
    wrapped.append(real_amplitudes(3).to_gate(), range(3))
    shifted = QuantumCircuit(2)
    shifted.ry(Parameter("a") + np.pi, 0)
    shifted.cx(0, 1)
    mapped = GaussianMapping(0.3)(Ansatz().circuit(2))
    for circuit in (Ansatz(reps=2).circuit(4), wrapped, shifted, mapped):
        assert checked_kind(measured(circuit)) == "zero parameters"


@pytest.mark.parametrize("angle", [lambda a: a + 0.01, lambda a: 1 / a, lambda a: 1.0])
def test_any_other_angle_gets_a_skeleton(angle):
    circuit = QuantumCircuit(2)
    circuit.ry(angle(Parameter("a")), 0)
    circuit.cx(0, 1)
    assert checked_kind(measured(circuit)) == "skeleton"


@pytest.mark.parametrize("seed", range(8))
def test_random_circuits_with_resets_and_conditions(seed):
    circuit = random_circuit(4, 6, measure=True, reset=True, conditional=seed % 2, seed=seed)
    assert checked_kind(circuit) == "skeleton"


def test_measurements_in_the_middle_twice_and_in_blocks():
    inner = QuantumCircuit(1, 1)
    inner.measure(0, 0)
    circuit = QuantumCircuit(3, 4)
    circuit.h(0)
    circuit.x(1)
    circuit.measure([0, 1], [0, 1])
    circuit.cx(1, 2)
    circuit.append(inner.to_instruction(), [2], [2])
    with circuit.if_test((0, 1)):
        circuit.measure(1, 3)
    circuit.measure(2, 0)
    assert checked_kind(circuit) == "skeleton"


@pytest.mark.parametrize(
    "basis", [["ecr", "rz", "sx", "x"], ["cz", "rz", "sx"], ["cx", "u"], ["cz", "rx", "rz"]]
)
def test_a_skeleton_keeps_the_qubits_and_their_gates_in_the_devices_instructions(basis):
    backend = GenericBackendV2(6, basis_gates=basis, seed=1)
    ghz = QuantumCircuit(3)
    ghz.h(0)
    ghz.cx(0, [1, 2])
    circuit = transpile(measured(ghz), backend, initial_layout=[5, 1, 3], seed_transpiler=1)
    assert checked_kind(circuit, backend.target) == "skeleton"

    def wiring(circuit):
        return [
            (i.name, i.qubits, i.clbits) for i in circuit.data if i.name in (basis[0], "measure")
        ]

    for probe in calibration_for(circuit, backend.target, with_complement=True).probes:
        assert wiring(probe.circuit) == wiring(circuit)


@pytest.mark.parametrize(("name", "width"), [("fake_brisbane", 30), ("fake_fez", 100)])
def test_the_ansatz_on_a_wide_device_is_calibrated_by_the_fast_model(name, width):
    backend, logical = as_backend(name), measured(Ansatz().circuit(width))
    placed = decouple(place(logical, backend), backend.target)
    angles = np.pi / 3 * (np.arange(width) % 15 == 0)
    inner = Watched(DeviceModelSampler(backend, seed=1))
    for pub, kind in [
        ((placed, angles), "zero parameters"),
        ((logical, angles), "zero parameters"),
        (placed.assign_parameters(angles), "skeleton"),
    ]:
        result = UnfoldingSampler(inner).run([pub], shots=2000).result()[0]
        assert result.metadata["mitigation"]["calibration"] == kind
        assert [part.metadata["method"] for part in inner.results[-1]] == ["model"] * 3
    result = IHammerSampler(inner).run([(placed, angles)], shots=2000).result()[0]
    zeros = inner.results[-1][1].data.meas.get_counts()["0" * width]
    assert inner.pubs[-1][1].circuit == placed
    assert result.metadata["mitigation"]["error_rate"] == pytest.approx(1 - zeros / 2000)
