import shutil
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from qiskit_optimization import QuadraticProgram
from scipy.optimize import linear_sum_assignment

from qiskit_ntsp import ActivationPenaltyOptimizer, Preset
from qiskit_ntsp.cost.lattice import reduced
from tests.samplers import Flipping, Watched, Zeros, raising

COSTS = np.random.default_rng(1).integers(1, 100, (7, 7))
BUDGET = {"shots": 100, "iterations": 60, "polish": False, "seed": 1}


def program(costs, rows, totals, quadratic=None):
    problem = QuadraticProgram()
    problem.binary_var_list(len(costs))
    problem.minimize(linear=costs, quadratic=quadratic)
    for row, total in zip(rows, totals, strict=True):
        problem.linear_constraint(row, "==", float(total))
    return problem


def assignment():
    rows = np.vstack([np.eye(7).repeat(7, axis=1), np.tile(np.eye(7), 7)])
    return program(COSTS.ravel(), rows, np.ones(14))


def solved(problem, sampler=None, **options):
    return ActivationPenaltyOptimizer(sampler, **BUDGET | options).solve(problem)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"ansatz": "compact"},
        {"ansatz": "qaoa", "max_qubits": 6},
        {"sampler": Flipping(0.03, seed=1)},
    ],
)
def test_it_finds_the_best_assignment(options):
    result = solved(assignment(), **options)
    assert (result.status.name, result.fval) == (
        "SUCCESS",
        COSTS[linear_sum_assignment(COSTS)].sum(),
    )


def test_it_finds_the_best_fixed_count_under_a_quadratic_objective():
    risks = np.triu(np.random.default_rng(2).integers(-20, 20, (24, 24)))
    best = min(risks[np.ix_(it, it)].sum() for it in combinations(range(24), 4))
    assert solved(program([0] * 24, [[0.1] * 24], [0.4], risks)).fval == best


def test_steps_keep_far_more_shots_valid_than_single_bits_do():
    def valid_share(encoding):
        history = solved(assignment(), preset=Preset(encoding=encoding)).history
        return np.mean([row.valid_share for row in history[-30:]])

    assert valid_share("chains") > 0.2 > 4 * valid_share("trades")


def test_it_splits_a_market():
    rng = np.random.default_rng(3)
    weights = rng.integers(0, 100, (4, 30))
    totals = weights @ rng.permutation(np.arange(30) % 2)
    assert (weights @ solved(program([0] * 30, weights, totals)).x == totals).all()


def test_equalities_that_cannot_hold_end_as_infeasible():
    result = solved(program([1, 2, 3], [[2, 4, 6]], [5]), iterations=20)
    assert (result.status.name, len(result.history)) == ("INFEASIBLE", 20)


def test_a_sampler_of_zeros_finds_nothing():
    assert solved(assignment(), Zeros()).status.name == "INFEASIBLE"


def test_a_checkpoint_keeps_the_steps(tmp_path):
    path, sampler = tmp_path / "run.jsonl", Watched()
    solved(assignment(), Watched(fault=raising(KeyboardInterrupt, 31)), checkpoint=path)
    assert (
        solved(assignment(), sampler, checkpoint=path).history
        == solved(assignment(), Watched()).history
    )
    assert sampler.calls == 30
    for iterations in (20, 80):  # which moves the start of the steps
        longer = solved(assignment(), checkpoint=path, iterations=iterations)
        assert len(longer.history) == iterations


def test_a_checkpoint_with_a_qubit_for_each_bit_goes_on_so(tmp_path):
    path, bits = tmp_path / "run.jsonl", {"preset": Preset(encoding="trades")}
    solved(assignment(), checkpoint=path, iterations=5, **bits)
    assert solved(assignment(), checkpoint=path).history == solved(assignment(), **bits).history


def test_a_reduced_basis_spans_the_same_lattice_and_meets_the_conditions():
    basis = np.column_stack([np.eye(8), np.random.default_rng(1).integers(10**6, size=8)])
    short = reduced(basis)
    assert abs(np.linalg.det(short[:, :8])) == pytest.approx(1)
    assert (short[:, :8] @ basis == short).all()
    triangle = np.linalg.qr(short.T, mode="r")
    lengths = np.diag(triangle)
    assert (abs(np.triu(triangle, 1) / lengths[:, None]) <= 0.5 + 1e-9).all()
    assert (lengths[1:] ** 2 + np.diag(triangle, 1) ** 2 >= 0.98 * lengths[:-1] ** 2).all()


def test_a_checkpoint_of_version_3_opens_whole(tmp_path):
    path = shutil.copy(Path(__file__).parents[1] / "data/formats/checkpoint-v3.jsonl", tmp_path)
    sampler = Watched()
    result = solved(assignment(), sampler, checkpoint=path, shots=10, iterations=6)
    assert (sampler.calls, result.status.name) == (0, "SUCCESS")
