from itertools import product

import numpy as np
import pytest
from docplex.mp.model import Model
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit_optimization import QiskitOptimizationError, QuadraticProgram
from qiskit_optimization.algorithms import OptimizationResultStatus as Status
from qiskit_optimization.translators import from_docplex_mp

from qiskit_ntsp import ActivationPenaltyOptimizer
from tests.samplers import Watched, Zeros


@st.composite
def programs(draw):
    problem = QuadraticProgram()
    for _ in range(draw(st.integers(1, 3))):
        if draw(st.booleans()):
            problem.binary_var()
        else:
            low = draw(st.integers(-3, 2))
            problem.integer_var(low, low + draw(st.integers(0, 4)))
    size, numbers = problem.get_num_vars(), st.sampled_from([-3, -1, 0, 0, 0.5, 1, 2])

    def terms(*shape):
        return np.reshape([draw(numbers) for _ in range(np.prod(shape))], shape)

    goal = draw(st.sampled_from([problem.minimize, problem.maximize]))
    goal(draw(numbers), terms(size), terms(size, size) * draw(st.booleans()))
    for _ in range(draw(st.integers(0, 2))):
        sense = draw(st.sampled_from(["<=", ">=", "=="]))
        if draw(st.booleans()):
            problem.linear_constraint(terms(size), sense, draw(numbers))
        else:
            problem.quadratic_constraint(terms(size), terms(size, size), sense, draw(numbers))
    return problem


def knapsack():
    model = Model()
    x = model.binary_var_list(5, name="x")
    count = model.integer_var(0, 5, "count")
    model.maximize(model.dot(x, [6, 5, 7, 8, 7]) + count)
    model.add(model.dot(x, [20, 30, 60, 70, 50]) + 9 * count <= 130)
    return from_docplex_mp(model)


@settings(max_examples=40)
@given(programs(), st.booleans())
def test_it_agrees_with_brute_force(problem, polish):
    ranges = [range(int(v.lowerbound), int(v.upperbound) + 1) for v in problem.variables]
    feasible = filter(problem.is_feasible, map(list, product(*ranges)))
    values = [problem.objective.evaluate(x) for x in feasible]
    result = ActivationPenaltyOptimizer(seed=1, iterations=3, polish=polish).solve(problem)
    assert result.status == (Status.SUCCESS if values else Status.INFEASIBLE)
    assert result.fval == problem.objective.evaluate(result.x)
    assert sum(sample.probability for sample in result.samples) == pytest.approx(1)
    for sample in result.samples[:3] + result.samples[-3:]:
        assert (sample.status == Status.SUCCESS) == problem.is_feasible(sample.x)
    if values:
        assert result.fval == (min if problem.objective.sense.value > 0 else max)(values)


def test_it_needs_no_slack_qubits_and_answers_in_the_original_variables():
    sampler, problem = Watched(), knapsack()
    result = ActivationPenaltyOptimizer(sampler, seed=1, iterations=5, polish=False).solve(problem)
    assert sampler.pubs[0][0][0].num_qubits == 5 + 3
    assert result.variable_names == [variable.name for variable in problem.variables]
    assert (result.fval, result["count"], result.history[-1].best_payoff) == (21, 3, 21)


def test_the_status_is_infeasible_where_nothing_valid_was_seen():
    problem = knapsack()
    problem.linear_constraint({"count": 1}, ">=", 1)
    bare = ActivationPenaltyOptimizer(Zeros(), iterations=3, polish=False).solve(problem)
    polished = ActivationPenaltyOptimizer(Zeros(), iterations=3).solve(problem)
    assert (bare.status, polished.status) == (Status.INFEASIBLE, Status.SUCCESS)
    assert polished.fval_before_polish is None


@pytest.mark.parametrize(("kind", "words"), [("continuous", "continuous"), ("integer", "bound")])
def test_a_variable_without_bits_is_named(kind, words):
    problem, optimizer = knapsack(), ActivationPenaltyOptimizer()
    assert optimizer.is_compatible(problem)
    getattr(problem, f"{kind}_var")(name="odd")
    assert "odd" in optimizer.get_compatibility_msg(problem)
    with pytest.raises(QiskitOptimizationError, match=words):
        optimizer.solve(problem)
