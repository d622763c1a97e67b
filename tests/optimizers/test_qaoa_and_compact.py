import numpy as np
import pytest
from qiskit.primitives import StatevectorSampler
from qiskit_aer.primitives import SamplerV2
from qiskit_algorithms.optimizers import COBYLA
from qiskit_optimization import QuadraticProgram

from qiskit_ntsp import (
    ActivationPenaltyOptimizer,
    Ansatz,
    DeviceModelSampler,
    NTSPOptimizer,
    Preset,
    generate_batch,
    read_settlement,
    solve,
    verify,
)
from qiskit_ntsp.circuits.health import instruction_fault
from tests.devices import device, two_qubit_gates
from tests.samplers import Watched, Zeros, raising

both = pytest.mark.parametrize("ansatz", ["qaoa", "compact"])
SMALL = generate_batch(8, seed=1)


def first_circuit(sampler):
    return sampler.pubs[0][0][0]


def best_half(size):
    """The optimum takes the last half."""
    problem = QuadraticProgram()
    problem.binary_var_list(size)
    problem.maximize(linear=np.arange(size) + size)
    problem.linear_constraint([1] * size, "<=", size // 2)
    return problem


@pytest.mark.parametrize(("ansatz", "size", "widest"), [("qaoa", 20, 16), ("compact", 32, 10)])
@pytest.mark.parametrize("shape", ["paper", "clearing_house", "payments"])
def test_it_settles_a_batch_on_aer_without_polish(ansatz, size, widest, shape):
    batch, sampler = generate_batch(size, seed=5, shape=shape), Watched(SamplerV2(seed=1))
    options = {"shots": 300, "iterations": 8, "polish": False, "seed": 1}
    result = NTSPOptimizer(sampler, ansatz=ansatz, **options).solve(batch)
    assert result.fval == pytest.approx(solve(batch, solver="exact").payoff)
    assert first_circuit(sampler).num_qubits <= widest
    assert [job[0].data.meas.num_shots for job in sampler.results] == [300] * 8


@both
@pytest.mark.parametrize("options", [{"preset": Preset(encoding="trades")}, {"search": COBYLA()}])
def test_it_works_with_a_bit_for_each_trade(ansatz, options):
    sampler = StatevectorSampler(seed=np.random.default_rng(1))
    budget = {"shots": 500, "iterations": 6, "polish": False, "seed": 1}
    result = NTSPOptimizer(sampler, ansatz=ansatz, reps=2, **options, **budget).solve(SMALL)
    assert result.fval == pytest.approx(solve(SMALL, solver="exact").payoff)


@both
@pytest.mark.parametrize("encoding", ["chains", "trades"])
def test_a_sampler_of_zeros_settles_nothing(ansatz, encoding):
    preset = Preset(encoding=encoding, shots=20, iterations=5, polish=False)
    assert NTSPOptimizer(Zeros(), ansatz=ansatz, preset=preset).solve(SMALL).fval == 0


@both
def test_it_solves_a_program_that_is_wider_than_the_circuit(ansatz):
    sampler, options = Watched(), {"shots": 300, "iterations": 30, "polish": False, "seed": 1}
    optimizer = ActivationPenaltyOptimizer(sampler, ansatz=ansatz, max_qubits=6, **options)
    result = optimizer.solve(best_half(14))
    assert result.x.tolist() == [0] * 7 + [1] * 7
    assert result.circuit["qubits"] == first_circuit(sampler).num_qubits <= 6


def test_too_many_bits_for_the_addresses_are_refused():
    with pytest.raises(ValueError, match="needs 4 qubits, and max_qubits is 3"):
        NTSPOptimizer(ansatz="compact", search="bayesian", max_qubits=3).solve(SMALL)


def test_another_search_tunes_the_layers_of_qaoa():
    class Scan:
        def run(self, trial, rng):
            assert trial.num_parameters == 4
            for angles in ([0, 0, 0, 0], [0.4, 0.6, 1.0, 0.3]):
                trial.sample(angles)

    optimizer = ActivationPenaltyOptimizer(ansatz="qaoa", reps=2, search=Scan(), seed=1)
    uniform, annealed = optimizer.solve(best_half(6)).history
    assert uniform.valid_share == pytest.approx(42 / 64, abs=0.04)
    assert annealed.valid_share > 0.8


@both
def test_each_rep_adds_a_layer(ansatz):
    one, three = (len(two_qubit_gates(Ansatz(ansatz, reps).circuit(6))) for reps in (1, 3))
    assert three >= 3 * one > 0


@both
@pytest.mark.parametrize("mitigation", ["none", "ihammer"])
def test_on_a_device_it_keeps_to_its_qubits_and_reports_its_size(ansatz, mitigation, capsys):
    backend, batch = device("fake_guadalupe"), generate_batch(20, seed=1, shape="payments")
    sampler = Watched(DeviceModelSampler(backend, seed=1))
    options = {"max_qubits": 5, "shots": 100, "iterations": 2, "polish": False, "seed": 1}
    optimizer = NTSPOptimizer(
        sampler, backend=backend, ansatz=ansatz, mitigation=mitigation, **options
    )
    settlement = optimizer.solve(batch).settlement
    circuit = getattr(sampler.pubs[0][0], "circuit", None) or first_circuit(sampler)
    gates = two_qubit_gates(circuit)
    assert instruction_fault(circuit, backend.target) == ""
    assert len({qubit for _, qubits in gates for qubit in qubits}) == 5
    size = {"qubits": 5, "depth": circuit.depth(), "two_qubit_gates": len(gates)}
    assert settlement.details["circuit"] == size
    assert capsys.readouterr().err.count(f"{len(gates)} two-qubit gates") == 1
    assert settlement.payoff > 0


def test_a_noisier_device_gets_fewer_couplings():
    def gates(name):
        options = {"ansatz": "qaoa", "backend": device(name), "shots": 1, "iterations": 1}
        result = ActivationPenaltyOptimizer(**options).solve(best_half(7))
        return result.circuit["two_qubit_gates"]

    assert gates("fake_guadalupe") == 2 * 6 < gates("fake_fez")


@both
@pytest.mark.parametrize("options", [{}, {"preset": "paper", "search": COBYLA()}])
def test_a_resumed_run_ends_as_an_uninterrupted_one(tmp_path, ansatz, options):
    def run(sampler, **more):
        budget = {"shots": 20, "iterations": 4, "seed": 1}
        optimizer = NTSPOptimizer(sampler, ansatz=ansatz, **budget, **options, **more)
        return optimizer.solve(SMALL).settlement.to_dict()

    run(Watched(fault=raising(KeyboardInterrupt, 3)), checkpoint=tmp_path / "run")
    sampler = Watched()
    assert run(sampler, checkpoint=tmp_path / "run") == run(Watched())
    assert sampler.calls == 2


@both
def test_the_hybrid_solver_sends_it_sub_batches(ansatz):
    batch, options = generate_batch(80, seed=1), {"shots": 50, "iterations": 2, "max_qubits": 6}
    settlement = solve(batch, solver="hybrid", ansatz=ansatz, time_limit=1, workers=1, **options)
    assert verify(batch, settlement) == []
    assert settlement.details["sub_batches"]["qtsa"]["calls"] > 0


def test_the_command_takes_the_ansatz(command, tmp_path):
    arguments = ["--ansatz", "qaoa", "--reps", 2, "--max-qubits", 4, "--iterations", 2]
    output = ["--solver", "qtsa", "--output", tmp_path / "out.xlsx"]
    assert command("solve", "--example", *arguments, *output)[0] == 0
    assert read_settlement(tmp_path / "out.xlsx").details["circuit"]["two_qubit_gates"] == 2 * 6
