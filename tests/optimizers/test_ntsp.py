import numpy as np
import pytest
from qiskit.circuit.library import real_amplitudes
from qiskit.primitives import StatevectorSampler
from qiskit_optimization import QiskitOptimizationError
from qiskit_optimization.algorithms import OptimizationAlgorithm, OptimizationResult

from qiskit_ntsp import (
    Ansatz,
    Batch,
    NTSPOptimizer,
    Preset,
    generate_batch,
    solve,
    to_quadratic_program,
    verify,
)
from tests import oracles
from tests.batches import CORNER_CASES, OPTIMA, payments, stored
from tests.samplers import Flipping, Watched, Zeros, raising


def rho(batch, result):
    return result.fval / solve(batch, solver="exact").payoff


@pytest.mark.parametrize("ansatz", ["entangled", "product"])
@pytest.mark.parametrize("name", CORNER_CASES)
def test_it_reaches_each_corner_case_without_polish(name, ansatz):
    optimizer = NTSPOptimizer(ansatz=ansatz, polish=False, seed=1, iterations=5)
    settlement = optimizer.solve(Batch.from_dict(stored(name))).settlement
    oracles.assert_valid(stored(name), settlement)
    assert settlement.payoff == pytest.approx(OPTIMA[name], abs=1e-9)


@pytest.mark.parametrize("encoding", ["chains", "trades"])
def test_it_comes_close_to_the_optimum_without_polish(encoding):
    batches = [generate_batch(size, seed=size) for size in (20, 25, 30, 35, 40)]
    budget = {"shots": 500, "iterations": 400 if encoding == "trades" else 20}
    optimizer = NTSPOptimizer(preset=Preset(encoding=encoding), polish=False, seed=1, **budget)
    default = NTSPOptimizer().preset
    assert default.shots * default.iterations <= 200_000
    assert np.mean([rho(batch, optimizer.solve(batch)) for batch in batches]) >= 0.999


@pytest.mark.parametrize("encoding", ["chains", "trades"])
def test_it_copes_with_noise_of_which_it_is_told_nothing(encoding):
    batch = generate_batch(40, seed=7)
    result = NTSPOptimizer(
        Flipping(0.03, seed=1), preset=Preset(encoding=encoding), polish=False, seed=1
    ).solve(batch)
    assert rho(batch, result) >= 0.98


def test_it_works_above_64_bits():
    batch = generate_batch(70, seed=1)
    result = NTSPOptimizer(polish=False, seed=1).solve(batch)
    assert verify(batch, result.settlement) == []
    assert rho(batch, result) > 0.95


def test_a_sampler_of_zeros_settles_nothing_unless_polished():
    batch = generate_batch(20, seed=1)
    assert NTSPOptimizer(Zeros(), polish=False, iterations=12).solve(batch).settlement.settled == ()
    polished = NTSPOptimizer(Zeros(), iterations=12, seed=1).solve(batch)
    assert polished.payoff_before_polish == 0 < polished.payoff_after_polish == polished.fval


def test_the_same_seed_gives_the_same_result():
    def run(seed):
        optimizer = NTSPOptimizer(seed=seed, iterations=6, shots=100)
        return optimizer.solve(generate_batch(30, seed=1)).settlement.to_dict()

    assert run(3) == run(3) != run(4)
    assert run(np.random.default_rng(1)) == run(np.random.default_rng(1))


def test_history_describes_each_job():
    sampler, rows = Watched(), []
    optimizer = NTSPOptimizer(sampler, shots=50, iterations=7, seed=1, callback=rows.append)
    result = optimizer.solve(generate_batch(12, seed=1))
    sampled = [job[0].data.meas for job in sampler.results]
    assert [bits.num_shots for bits in sampled] == [50] * 7
    assert rows == result.history
    assert f"{result.fval:.6f}" in result._repr_html_()
    assert [row.distinct_outcomes for row in rows] == [len(b.get_counts()) for b in sampled]
    assert [row.best_payoff for row in rows] == sorted(row.best_payoff for row in rows)
    assert rows[-1].best_payoff == result.payoff_before_polish


def test_history_has_the_mean_cost_and_the_valid_share():
    batch, sampler = Batch(**payments({"A": 0, "B": 0}, ("A", "B", 1))), Watched()
    optimizer = NTSPOptimizer(sampler, preset=Preset(encoding="trades"), iterations=1, seed=1)
    (row,) = optimizer.solve(batch).history
    ones = sampler.results[0][0].data.meas.array.mean()
    assert row.valid_share == pytest.approx(1 - ones)
    assert row.mean_cost == pytest.approx(ones * (1 - optimizer.preset.activations.cash(1)))


def test_it_solves_the_program_of_to_quadratic_program():
    batch = generate_batch(20, seed=3)
    problem, optimizer = to_quadratic_program(batch, value_weight=0.8), NTSPOptimizer(seed=1)
    result = optimizer.solve(problem)
    assert isinstance(optimizer, OptimizationAlgorithm)
    assert isinstance(result, OptimizationResult)
    assert problem.is_feasible(result.x)
    assert problem.objective.evaluate(result.x) == pytest.approx(result.fval)
    assert result.fval == pytest.approx(solve(batch, solver="exact", value_weight=0.8).payoff)
    problem.linear_constraint({0: 1}, "==", 0)
    with pytest.raises(QiskitOptimizationError, match="ActivationPenaltyOptimizer"):
        optimizer.solve(problem)


@pytest.mark.parametrize(
    "ansatz", [Ansatz(reps=2), Ansatz("product", 3), real_amplitudes(6, reps=1)]
)
@pytest.mark.parametrize("sampler", [None, StatevectorSampler(seed=np.random.default_rng(1))])
def test_it_takes_deeper_and_own_circuits(ansatz, sampler):
    batch = generate_batch(6, seed=2)
    optimizer = NTSPOptimizer(
        sampler, ansatz=ansatz, shots=300, iterations=15, seed=1, polish=False
    )
    assert rho(batch, optimizer.solve(batch)) == pytest.approx(1)


def test_an_own_circuit_of_another_width_is_refused():
    with pytest.raises(ValueError, match="needs 8 qubits, and the ansatz has 3"):
        NTSPOptimizer(ansatz=real_amplitudes(3)).solve(generate_batch(8, seed=1))


def test_ctrl_c_returns_the_best_so_far():
    sampler = Watched(fault=raising(KeyboardInterrupt, 4))
    result = NTSPOptimizer(sampler, seed=1).solve(generate_batch(12, seed=1))
    assert len(result.history) == 3
    assert result.settlement.details["interrupted"]
    assert result.fval == result.history[-1].best_payoff > 0


@pytest.mark.parametrize(
    "option",
    [
        {"shots": 0},
        {"iterations": 1.5},
        {"preset": "fast"},
        {"ansatz": "deep"},
        {"search": "grid"},
        {"mitigation": "zne"},
        {"value_weight": 2},
        {"time_limit": -1},
        {"seed": -1},
        {"max_qubits": 0},
        {"backend": "fake_nothing"},
    ],
)
def test_a_bad_option_is_named(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        NTSPOptimizer(**option)
