"""Decimals as written, and wide integers."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit_optimization import QuadraticProgram

from qiskit_ntsp import ActivationPenaltyOptimizer
from qiskit_ntsp.cost.lattice import Lattice
from qiskit_ntsp.cost.program_cost import Encoding


def knapsack(values, weights, sense, limit):
    program = QuadraticProgram()
    program.binary_var_list(len(values))
    program.maximize(linear=values)
    program.linear_constraint([float(weight) for weight in weights], sense, float(limit))
    return program


def solved(program, seed=1):
    return ActivationPenaltyOptimizer(seed=seed, iterations=5).solve(program)


@pytest.mark.parametrize("sense", ["<=", "=="])
@pytest.mark.parametrize(("weight", "limit"), [(0.1, 0.3), (1 / 3, 1), (1e-20, 3e-20)])
def test_three_parts_make_the_whole(weight, limit, sense):
    result = solved(knapsack([1] * 9, [weight] * 9, sense, limit))
    assert (result.status.name, result.fval) == ("SUCCESS", 3)


@pytest.mark.parametrize("sense", ["<=", ">=", "=="])
@pytest.mark.parametrize(
    ("weights", "limit"),
    [
        (["0.1", "0.2", "0.3", "0.1", "0.2"], "0.3"),
        (["1e12", "0.01", "0.02", "-0.03", "1e-7"], "1000000000000.01"),
        (["1e17", "1", "-1", "2", "1e17"], "1e17"),
    ],
)
def test_every_sample_is_judged_as_in_fractions(weights, limit, sense):
    samples = solved(knapsack([5, 5, 8, 1, 1], weights, sense, limit)).samples
    assert len(samples) == 32
    for sample in samples:
        excess = sample.x.astype(int) @ [*map(Fraction, weights)] - Fraction(limit)
        holds = {"<=": excess <= 0, ">=": excess >= 0, "==": excess == 0}[sense]
        assert (sample.status.name == "SUCCESS") == holds, sample


@pytest.mark.parametrize(("limit", "status"), [(0.3, "SUCCESS"), (0.29, "INFEASIBLE")])
def test_a_program_with_nothing_to_choose_is_judged_too(limit, status):
    program = QuadraticProgram()
    program.integer_var(3, 3)
    program.linear_constraint([0.1], "<=", limit)
    assert solved(program).status.name == status


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize(
    ("costs", "rows", "optimum"),
    [
        ([3, 2], [([1, 1], "==", 777_777)], 2 * 777_777),
        ([3, 2], [([0.1, 0.1], "==", 150_000.1)], 3 * 500_001 + 2_000_000),
        # 777,779 = 7 × 111,110 + 3 × 3 = 7 × 111,109 + 5 × 2 + 3 × 2, and 7s cost least.
        ([4, 6, 7], [([3, 5, 7], "==", 777_779)], 777_779 + 3),
        ([1, 2, 4], [([1, 1, 1], "==", 900_001), ([1, 0, -1], "==", 5)], 5 + 2 * 899_996),
        ([1, 2, 4], [([1, 1, 1], "==", 900_000), ([1, -1, 0], "<=", 0)], 3 * 450_000),
    ],
)
def test_wide_integers_under_equalities_reach_their_optimum(costs, rows, optimum, seed):
    program = QuadraticProgram()
    program.integer_var_list(len(costs), 0, 1_000_000)
    program.minimize(linear=costs)
    for row in rows:
        program.linear_constraint(*row)
    result = solved(program, seed)
    assert (result.status.name, result.fval) == ("SUCCESS", optimum)


@given(st.integers(-50, 50), st.integers(0, 70))
def test_each_value_has_a_code(low, span):
    encoding = Encoding([low, 0], [low + span, 1])
    points = np.array([[value, 1] for value in range(low, low + span + 1)], dtype=float)
    codes = np.array([encoding.encode(point) for point in points])
    assert (points == encoding.decode(codes).T).all()


@given(st.integers(0, 1000))
def test_a_lattice_keeps_and_meets_its_rows(seed):
    rng = np.random.default_rng(seed)
    rows, point = rng.integers(-9, 10, (rng.integers(1, 4), 5)), rng.integers(-99, 99, 5)
    lattice = Lattice(rows.tolist(), 5)
    assert len(lattice.basis) == 5 - np.linalg.matrix_rank(rows)
    assert not (rows @ np.array(lattice.basis).T).any()
    assert (rows @ lattice.step_to((rows @ point).tolist()) == rows @ point).all()
    assert Lattice((2 * rows).tolist(), 5).step_to([1] * len(rows)) is None
