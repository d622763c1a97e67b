"""The samplers tell circuits apart by all that they do, and by nothing else."""

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.primitives import StatevectorSampler

from qiskit_ntsp import DeviceModelSampler, IHammerSampler, UnfoldingSampler
from qiskit_ntsp.circuits.memory import CircuitMemory

WRAPPERS = (IHammerSampler, UnfoldingSampler)


def samplers():
    return [DeviceModelSampler(seed=1), *(wrap(DeviceModelSampler(seed=1)) for wrap in WRAPPERS)]


def sample(sampler, circuit):
    return sampler.run([circuit], shots=10).result()[0]


def branching(gate, **metadata):
    circuit = QuantumCircuit(2, 2, metadata=metadata)
    circuit.x(0)
    circuit.measure(0, 0)
    with circuit.if_test((circuit.clbits[0], 1)):
        getattr(circuit, gate)(1)
    circuit.measure(1, 1)
    return circuit


def test_circuits_that_differ_only_inside_a_branch():
    for sampler in samplers():
        assert sample(sampler, branching("x")).data.c.get_counts() == {"11": 10}
        assert sample(sampler, branching("z")).data.c.get_counts() == {"01": 10}


def test_each_result_has_its_own_circuits_metadata():
    for sampler in samplers():
        for run in (1, 2):
            result = sample(sampler, branching("x", run=run))
            assert result.metadata["circuit_metadata"] == {"run": run}


def test_break_loop():
    circuit = QuantumCircuit(1, 1)
    with circuit.for_loop(range(2)):
        circuit.x(0)
        circuit.measure(0, 0)
        with circuit.if_test((circuit.clbits[0], 1)):
            circuit.break_loop()
    for sampler in samplers():
        assert sample(sampler, circuit).data.c.get_counts() == {"1": 10}  # as on Aer


def test_default_shots():
    for inner in (StatevectorSampler(default_shots=77), DeviceModelSampler(default_shots=77)):
        for sampler in (inner, *(wrap(inner) for wrap in WRAPPERS)):
            assert sampler.default_shots == 77


def nested(gate="x", value=1, turns=2, case=0, unit="ns", label=None, inside="h"):
    wrapped = QuantumCircuit(1, name="wrapped")
    getattr(wrapped, inside)(0)
    circuit = QuantumCircuit(2, 2)
    circuit.x(0, label=label)
    circuit.delay(16, 0, unit=unit)
    circuit.append(wrapped.to_gate(), [0])
    with circuit.for_loop(range(turns)), circuit.if_test((circuit.clbits[0], value)):
        getattr(circuit, gate)(1)
    with circuit.switch(circuit.cregs[0]) as cases, cases(case):
        circuit.x(0)
    return circuit


@pytest.mark.parametrize(
    "change",
    [
        *({"gate": "z"}, {"value": 0}, {"turns": 3}, {"case": 1}),
        *({"unit": "us"}, {"label": "noisy"}, {"inside": "x"}),
    ],
)
def test_any_change_makes_another_circuit(change):
    circuits = [nested(), nested(**change), nested()]
    first, changed, again = CircuitMemory().recall(circuits, lambda _: object())
    assert first is again is not changed


def test_a_definition_that_is_changed_in_place_is_noticed():
    memory, circuit = CircuitMemory(), nested()
    (before,) = memory.recall([circuit], lambda own: own)
    circuit.data[2].operation.definition.x(0)
    (after,) = memory.recall([circuit], lambda own: own)
    assert [len(own.data[2].operation.definition) for own in (before, after)] == [1, 2]


def test_equal_circuits_of_one_call_share_a_value_however_far_apart():
    circuits = [QuantumCircuit(1) for _ in range(20)]
    for circuit in circuits:
        circuit.rx(Parameter("a"), 0)
    values = CircuitMemory().recall(circuits * 2, lambda _: object())
    assert values[:20] == values[20:]
    assert len(set(values)) == 20
