import pytest

from qiskit_ntsp import generate_batch, solve
from qiskit_ntsp.report.headline import headline
from tests import oracles
from tests.samplers import Zeros


@pytest.mark.parametrize("solver", ["qtsa", "q-inspired", "random"])
def test_a_sampling_solver_shows_the_classical_baseline(solver):
    batch = generate_batch(14, seed=1)
    settlement = solve(batch, solver=solver, seed=1, iterations=10, value_weight=0.2)
    optimum = solve(batch, solver="exact", value_weight=0.2).payoff
    oracles.assert_valid(batch.to_dict(), settlement)
    assert (settlement.solver, settlement.value_weight) == (solver, 0.2)
    assert settlement.details["baseline"]["payoff"] == pytest.approx(optimum)
    assert settlement.upper_bound == pytest.approx(optimum)


def test_random_learns_nothing_and_is_not_polished_unless_asked():
    settlement = solve(generate_batch(40, seed=1), solver="random", seed=1, iterations=20)
    assert {row["distinct_outcomes"] for row in settlement.details["history"]} == {2_000}
    assert settlement.payoff == settlement.details["payoff_before_polish"]


@pytest.mark.parametrize(("size", "solver"), [(50, "qtsa"), (51, "hybrid")])
def test_auto_goes_by_the_size(size, solver):
    assert solve(generate_batch(size, seed=1), seed=1, time_limit=1).solver == solver


def test_auto_returns_the_baseline_s_answer_where_that_is_better():
    batch = generate_batch(30, seed=1, shape="clearing_house")
    settlement = solve(batch, sampler=Zeros(), polish=False, iterations=2)
    oracles.assert_valid(batch.to_dict(), settlement)
    assert (settlement.solver, settlement.gap) == ("exact", 0)
    assert settlement.details["sampled"] == {"solver": "qtsa", "payoff": 0}
    assert headline(batch, settlement)["Beside"].startswith("0.000000 by qtsa")


def test_qtsa_keeps_its_own_answer_and_warns_where_that_is_poor(recwarn):
    batch = generate_batch(30, seed=1, shape="clearing_house")
    assert solve(batch, solver="qtsa", iterations=10, seed=1).gap == 0
    assert not recwarn.list
    with pytest.warns(UserWarning, match="qtsa settles nothing"):
        assert not solve(batch, solver="qtsa", sampler=Zeros(), polish=False, iterations=2).settled
    wide, options = generate_batch(300, seed=1), {"max_qubits": 1, "iterations": 1, "shots": 20}
    with pytest.warns(UserWarning, match=r"qtsa is \d+% below the bound"):
        assert solve(wide, solver="qtsa", polish=False, seed=1, **options).settled


def test_an_option_that_the_solver_cannot_use_is_refused():
    batch = generate_batch(5, seed=1)
    with pytest.raises(ValueError, match="takes no shots"):
        solve(batch, solver="exact", shots=5)
    with pytest.raises(ValueError, match="takes no backend"):
        solve(batch, solver="random", backend="fake_manila")
    with pytest.raises(TypeError, match="read_batch"):
        solve("batch.json")
