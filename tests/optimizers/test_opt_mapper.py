from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit_addon_opt_mapper import OptimizationProblem
from qiskit_addon_opt_mapper.translators import from_docplex_mp
from qiskit_optimization import QiskitOptimizationError

from qiskit_ntsp import ActivationPenaltyOptimizer, generate_batch, solve, to_docplex

DOMAINS = {"binary": (0, 1), "spin": (-1, 1), "integer": (-1, 0, 1, 2)}


@st.composite
def problems(draw):
    problem, kinds = (
        OptimizationProblem(),
        draw(st.lists(st.sampled_from([*DOMAINS]), min_size=1, max_size=3)),
    )
    for kind in kinds:
        problem.integer_var(-1, 2) if kind == "integer" else getattr(problem, f"{kind}_var")()
    numbers, variables = st.sampled_from([-3, -1, 0.5, 1, 2]), st.integers(0, len(kinds) - 1)

    def terms(order, least=0):
        keys = variables if order == 1 else st.tuples(*[variables] * order)
        return draw(st.dictionaries(keys, numbers, min_size=least, max_size=3))

    goal = draw(st.sampled_from([problem.minimize, problem.maximize]))
    goal(draw(numbers), terms(1), terms(2), {3: terms(3, 1), 4: terms(4, 1)})
    side = {"sense": draw(st.sampled_from(["<=", ">=", "=="])), "rhs": draw(numbers)}
    if draw(st.booleans()):
        problem.linear_constraint(terms(1), **side)
    else:
        problem.higher_order_constraint(terms(1), terms(2), {3: terms(3, 1)}, **side)
    return problem, list(product(*map(DOMAINS.get, kinds)))


@settings(max_examples=40)
@given(problems(), st.booleans())
def test_it_agrees_with_brute_force_on_spins_and_higher_orders(case, polish):
    problem, points = case
    values = [problem.objective.evaluate(list(x)) for x in points if problem.is_feasible(list(x))]
    result = ActivationPenaltyOptimizer(seed=1, iterations=5, polish=polish).solve(problem)
    assert tuple(result.x) in points
    assert result.status.name == ("SUCCESS" if values else "INFEASIBLE")
    assert result.fval == problem.objective.evaluate(result.x)
    if values:
        assert problem.is_feasible(result.x)
        assert result.fval == (min if problem.objective.sense.value > 0 else max)(values)


def test_decimals_on_spins_count_as_written():
    problem = OptimizationProblem()
    problem.spin_var_list(7)
    problem.maximize(linear=[1] * 7)
    problem.linear_constraint([0.1] * 7, "<=", 0.3)
    assert ActivationPenaltyOptimizer(seed=1, iterations=3).solve(problem).fval == 3


def test_a_batch_goes_there_and_is_solved():
    batch = generate_batch(10, seed=1, shape="payments")
    problem = from_docplex_mp(to_docplex(batch))
    result = ActivationPenaltyOptimizer(seed=1, iterations=10).solve(problem)
    assert result.fval == pytest.approx(solve(batch, solver="exact").payoff)
    assert list(result.variables_dict) == [variable.name for variable in problem.variables]
    assert result.variable_names[0] in result.prettyprint()


def test_a_continuous_variable_is_named():
    problem = OptimizationProblem()
    problem.continuous_var(0, 1, "share")
    with pytest.raises(QiskitOptimizationError, match="share is continuous"):
        ActivationPenaltyOptimizer().solve(problem)
