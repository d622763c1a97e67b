"""The wrappers round Runtime's sampler in local mode, serving other code."""

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import real_amplitudes
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import generate_preset_pass_manager
from qiskit_algorithms import SamplingVQE
from qiskit_algorithms.optimizers import COBYLA
from qiskit_ibm_runtime import SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

from qiskit_ntsp import NTSPOptimizer, generate_batch, solve, verify
from qiskit_ntsp.mitigation import IHammerSampler, UnfoldingSampler


@pytest.fixture(params=[IHammerSampler, UnfoldingSampler])
def sampler(request):
    inner = SamplerV2(FakeManilaV2())
    inner.options.simulator.seed_simulator = 1
    return request.param(inner)


def passes(sampler):
    return generate_preset_pass_manager(1, sampler.backend(), seed_transpiler=1)


def test_options_backend_and_job_stay_within_reach(sampler):
    sampler.options.default_shots = 2000
    assert sampler.options is sampler.sampler.options
    circuit = QuantumCircuit(3)
    circuit.h(0)
    circuit.cx([0, 1], [1, 2])
    job = sampler.run([passes(sampler).run(circuit.measure_all(inplace=False))])
    result = job.result()[0]
    raw, mitigated = result.metadata["mitigation"]["raw"].meas, result.data.meas
    assert mitigated.num_shots == 2000
    wrong = [(bits.bitcount() % 3 != 0).mean() for bits in (raw, mitigated)]
    assert wrong[1] < wrong[0] / 2
    assert job.backend().name == "fake_manila"


def test_sampling_vqe(sampler):
    sampler.options.default_shots = 300
    ansatz = passes(sampler).run(real_amplitudes(3, reps=0))
    operator = SparsePauliOp(["ZZI", "IZZ", "IIZ"]).apply_layout(ansatz.layout)
    vqe = SamplingVQE(sampler, ansatz, COBYLA(maxiter=6), initial_point=[2.6, 0.5, 2.6])
    result = vqe.compute_minimum_eigenvalue(operator)
    assert result.best_measurement["value"].real == -3
    assert result.eigenvalue.real < -2.3


def test_ntsp_optimizer(sampler):
    batch = generate_batch(5, seed=1)
    optimizer = NTSPOptimizer(sampler, backend=sampler.backend(), shots=300, iterations=3, seed=1)
    settlement = optimizer.solve(batch).settlement
    assert not verify(batch, settlement)
    assert settlement.payoff == pytest.approx(solve(batch, solver="exact").payoff)
